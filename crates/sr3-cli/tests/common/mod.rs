//! Running the binary in a folder of its own.
#![allow(dead_code)]

mod examples;

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const LORENZ: &str = include_str!("../../samples/lorenz.csv");

pub struct Folder(TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Runs `sr3` with arguments split at spaces. `<NAME` makes a file its standard input.
    pub fn run(&self, line: &str) -> Run {
        let (arguments, input) =
            line.split_once(" <").map_or((line, None), |(line, name)| (line, Some(name)));
        let input = input
            .map_or(Stdio::null(), |name| fs::File::open(self.0.path().join(name)).unwrap().into());
        let mut command = Command::new(env!("CARGO_BIN_EXE_sr3"));
        self.finish(command.args(arguments.split(' ')).stdin(input))
    }

    fn finish(&self, command: &mut Command) -> Run {
        let output = command.current_dir(self.0.path()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// Runs a shell script, in which `$SR3` is the binary.
    pub fn shell(&self, script: &str) -> Run {
        let mut command = Command::new("sh");
        command.args(["-c", script]).env("SR3", env!("CARGO_BIN_EXE_sr3"));
        self.finish(command.stdin(Stdio::null()))
    }

    /// The names of the files in the folder, sorted.
    pub fn names(&self) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| {
            entry.unwrap().file_name().into_string().unwrap()
        };
        let mut names: Vec<String> = fs::read_dir(self.0.path()).unwrap().map(name).collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        let run = self.run(&format!("--json {line}"));
        assert_eq!(run.status, 0, "{}", run.stderr);
        serde_json::from_str(&run.stdout).unwrap()
    }

    /// Checks that `line` fails with one line that holds `words`, and leaves its output alone.
    #[track_caller]
    pub fn refuses(&self, line: &str, status: i32, words: &str) {
        self.refuses_to_write(line, "kept", status, words);
    }

    #[track_caller]
    pub fn refuses_to_write(&self, line: &str, output: &str, status: i32, words: &str) {
        self.write(output, "precious");
        let run = self.run(&format!("{line} -o {output}"));
        assert!(
            run.stderr.starts_with("error: ") && run.stderr.contains(words),
            "{line}: {}",
            run.stderr
        );
        assert_eq!(
            (run.status, run.stderr.lines().count(), &*run.stdout),
            (status, 1, ""),
            "{line}"
        );
        assert_eq!(self.read(output), "precious");
    }
}

pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(value: &Value, expected: &[f64], tolerance: f64) {
    let found = numbers(value);
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?}");
}
