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

#[test]
fn the_readme_shows_what_its_command_prints() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    let printed = Folder::with(&[("lorenz.csv", LORENZ)]).run("fit lorenz.csv --target dy").stdout;
    // The certificate's last digits depend on the processor.
    let until_then = |report: &str| report.split("duality gap").next().unwrap().to_owned();
    assert_eq!(until_then(blocks(&readme, "text\n")[0]), until_then(&printed));
}

#[test]
fn so_does_the_page_on_discovering_equations() {
    let page = fs::read_to_string(root().join("docs/discover.md")).unwrap();
    let printed =
        Folder::with(&[("trajectory.csv", TRAJECTORY)]).run("discover trajectory.csv").stdout;
    assert_eq!(blocks(&page, "text\n")[0], printed);
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target = fs::read_to_string(target)
                .expect(link)
                .to_lowercase()
                .replace(' ', "-")
                .replace('`', "");
            assert!(anchor.is_empty() || target.contains(&format!("#-{anchor}\n")), "{link}");
        }
    }
}
