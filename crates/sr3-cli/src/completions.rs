//! `sr3 completions`.

use clap_complete::Shell;
use serde_json::json;

use crate::output::Outcome;

/// Print a script with which a shell completes sr3's commands and options
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 completions bash > sr3.bash\n\nThen source that file from ~/.bashrc."
)]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "sr3", &mut script);
    let report = String::from_utf8_lossy(&script).into_owned();
    Outcome { json: json!({ "script": report }), report, ..Outcome::default() }
}
