//! Running other packages: each lives in a virtual environment under `target/`, behind a Python
//! process that answers one line of JSON with another.

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, bail};
use ndarray::{Array2, ArrayView2};
use ndarray_npy::{read_npy, write_npy};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{root, run};

/// The servers that have been started, and the arrays that they were given.
pub struct Peers {
    folder: PathBuf,
    servers: HashMap<&'static str, (Child, BufReader<ChildStdout>)>,
}

/// What a peer answered, and its best time.
pub struct Answer {
    pub values: Array2<f64>,
    pub seconds: f64,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Reply {
    Seconds(f64),
    Error(String),
}

impl Peers {
    pub fn new() -> Result<Self> {
        let folder = root().join("target/peers");
        fs::create_dir_all(&folder)?;
        Ok(Self { folder, servers: HashMap::new() })
    }

    /// Makes an array the argument `name` of the calls that follow.
    pub fn share(&self, name: &str, array: ArrayView2<f64>) -> Result<()> {
        Ok(write_npy(self.folder.join(format!("{name}.npy")), &array)?)
    }

    /// Calls `module.function` of `benches/peers` with the shared `arrays` and the `settings`,
    /// once or, if `timed`, until its best time is known.
    pub fn call(
        &mut self,
        function: &str,
        arrays: &[&str],
        settings: &Value,
        timed: bool,
    ) -> Result<Answer> {
        // adelie needs NumPy 1, which the others have left behind.
        let environment = if function.starts_with("with_adelie.") { "adelie" } else { "main" };
        if !self.servers.contains_key(environment) {
            let server = self.start(environment)?;
            self.servers.insert(environment, server);
        }
        let (child, replies) = self.servers.get_mut(environment).context("no server")?;
        let request =
            json!({ "function": function, "arrays": arrays, "settings": settings, "timed": timed });
        writeln!(child.stdin.as_mut().context("no pipe")?, "{request}")?;
        let mut line = String::new();
        replies.read_line(&mut line)?;
        match serde_json::from_str(&line).with_context(|| format!("{function} gave no answer"))? {
            Reply::Seconds(seconds) => {
                Ok(Answer { values: read_npy(self.folder.join("answer.npy"))?, seconds })
            }
            Reply::Error(cause) => bail!("{function} with {settings}: {cause}"),
        }
    }

    fn start(&self, environment: &str) -> Result<(Child, BufReader<ChildStdout>)> {
        let scripts = root().join("benches/peers");
        let home = self.folder.join(environment);
        let python = home.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" });
        let wanted = scripts.join(format!("requirements-{environment}.txt"));
        let installed = home.join("installed.txt");
        if fs::read(&installed).ok() != Some(fs::read(&wanted)?) {
            eprintln!("installing the peers into {}", home.display());
            run(Command::new("python3").args(["-m", "venv"]).arg(&home))?;
            run(Command::new(&python)
                .args(["-m", "pip", "install", "--quiet", "-r"])
                .arg(&wanted))?;
            fs::copy(wanted, installed)?;
        }
        let threads = rayon::current_num_threads().to_string();
        let mut child = Command::new(python)
            .arg(scripts.join("serve.py"))
            .current_dir(&self.folder)
            .envs(
                ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"]
                    .map(|name| (name, &threads)),
            )
            // Let the BLAS choose the best kernels for this processor.
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let replies = BufReader::new(child.stdout.take().context("no pipe")?);
        Ok((child, replies))
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        for (child, _) in self.servers.values_mut() {
            // Waiting closes its input, which ends it.
            let _ = child.wait();
        }
    }
}
