//! Every `sr3` command that the manual or `--help` shows is run.
#![cfg(unix)]

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::*;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().unwrap() == "md")
        .chain([root().join("README.md")])
        .collect()
}

fn blocks<'t>(text: &'t str, language: &str) -> Vec<&'t str> {
    text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)).collect()
}

/// Runs those of the `lines` that call `sr3`, and counts them.
fn run_all<'t>(folder: &Folder, lines: impl Iterator<Item = &'t str>) -> usize {
    let run = |arguments: &str| {
        let run = folder.shell(&format!("\"$SR3\" {arguments}"));
        assert_eq!(run.status, 0, "sr3 {arguments}: {}", run.stderr);
    };
    lines.filter_map(|line| line.trim().strip_prefix("sr3 ")).map(run).count()
}

#[test]
fn the_commands_in_the_manual_run() {
    let count = |page: &PathBuf| {
        let text = fs::read_to_string(page).unwrap();
        run_all(&Folder::with_examples(), blocks(&text, "sh\n").into_iter().flat_map(str::lines))
    };
    assert!(pages().iter().map(count).sum::<usize>() >= 20);
}

#[test]
fn so_do_those_in_the_help() {
    let folder = Folder::with_examples();
    for command in
        "help fit predict discover simulate solve path restore steps group complete completions"
            .split(' ')
    {
        let help = folder.run(&format!("{command} --help").replace("help --", "--")).stdout;
        // A long example is wrapped, and only its first line is indented.
        let examples = help.split_once("Example:").unwrap().1.split("\n\n").next().unwrap();
        let examples = examples.replace("\n  sr3 ", "\0sr3 ").replace('\n', " ");
        assert!(run_all(&folder, examples.split('\0')) > 0);
    }
    assert!(folder.read("sr3.bash").contains("--midpoint-offset"));
}

/// The words of a report, but for its certificate, whose last digits depend on the processor.
fn words(report: &str) -> Vec<&str> {
    let lines = report.lines().filter(|line| !line.trim().starts_with("certificate"));
    lines
        .flat_map(|line| line.split([' ', ',', '(', ')']))
        .filter(|word| !word.is_empty())
        .collect()
}

#[track_caller]
fn assert_prints(folder: &Folder, arguments: &str, shown: &str) {
    let printed = folder.run(arguments).stdout;
    let agree = |(a, b): (&&str, &&str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(x), Ok(y)) => a == b || (x - y).abs() <= 1e-3 * x.abs(),
        _ => a == b,
    };
    let (found, shown) = (words(&printed), words(shown));
    assert!(found.len() == shown.len() && found.iter().zip(&shown).all(agree), "{printed}");
}

#[test]
fn each_worked_example_shows_what_its_command_prints() {
    let folder = Folder::with_examples();
    for job in "fit discover solve path restore steps group complete".split(' ') {
        let page = fs::read_to_string(root().join(format!("docs/{job}.md"))).unwrap();
        let command = blocks(&page, "sh\nsr3 ")[0].lines().next().unwrap();
        assert_prints(&folder, command, blocks(&page, "text\n")[0]);
    }
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    assert_prints(&folder, "fit lorenz.csv --target dy", blocks(&readme, "text\n")[0]);
    let equations = folder.run("discover trajectory.csv").stdout;
    assert!(blocks(&readme, "text\n")[1].lines().all(|line| equations.contains(line)));
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target = String::from_utf8_lossy(&fs::read(target).expect(link))
                .to_lowercase()
                .replace(' ', "-")
                .replace('`', "");
            assert!(anchor.is_empty() || target.contains(&format!("#-{anchor}\n")), "{link}");
        }
    }
}
