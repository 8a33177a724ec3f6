//! Our own methods side by side, in time as well as iterations.

use anyhow::Result;
use sr3::prox::L1;
use sr3::solve::{Method, Problem, Sr3};

use super::{best_time, milliseconds};
use crate::designs::Draws;
use crate::reproduce::rivals;

/// Each solves its own ℓ1 problem at λmax/5 to a relative gap of 1e-6, set-up included.
pub(super) fn compare() -> Result<()> {
    let designs =
        [(1.0, 50.0), (0.02, 1.0)].map(|(least, most)| Draws::new(0).conditioned(least, most));
    let classic = Sr3::new().kappa(f64::INFINITY);
    let others = [
        ("SR3, fast path", Sr3::new()),
        ("FISTA", classic.method(Method::Fista)),
        ("ADMM, adaptive ρ", classic.method(Method::Admm)),
    ];
    println!(
        "\n| method | singular values 1 to 50: iterations | time | 1/50 to 1: iterations | time |\n|---|--:|--:|--:|--:|"
    );
    for (name, settings) in rivals().into_iter().chain(others) {
        print!("| {name} |");
        for design in &designs {
            let (solution, seconds) = best_time(|| {
                let problem = Problem::new(&design.a, &design.b)?;
                let mut solver = settings.tol(1e-6).solver(&problem, &L1)?;
                Ok(solver.solve(solver.lambda_max() / 5.0)?)
            })?;
            let missed = if solution.status.is_converged() {
                String::new()
            } else {
                format!(", {}", solution.status)
            };
            print!(" {}{missed} | {} |", solution.iterations, milliseconds(seconds));
        }
        println!();
    }
    Ok(())
}
