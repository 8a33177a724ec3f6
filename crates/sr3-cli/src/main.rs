//! The `sr3` command.

fn main() -> std::process::ExitCode {
    sr3_cli::main()
}
