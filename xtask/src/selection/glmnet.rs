//! Held-out deviance on real tables of classes and of survival times, beside `cv.glmnet`.

use anyhow::Result;
use serde_json::json;
use sr3::{Loss, Regression};

use super::solvers::Solvers;
use crate::designs::Draws;
use crate::task::{Task, answer_of, has_glmnet};

/// Each row is held out once in so many splits.
const SPLITS: usize = 4;

pub fn run(solvers: &mut Solvers, _: u64) -> Result<()> {
    let Some(peers) = &mut solvers.peers else { return Ok(()) };
    if !has_glmnet(peers)? {
        return Ok(());
    }
    println!("\n| loss | tables | median | least | greatest |\n|---|--:|--:|--:|--:|");
    for loss in [Loss::Multinomial, Loss::Cox] {
        let mut ratios = Vec::new();
        loop {
            let settings = json!({ "loss": loss.to_string(), "index": ratios.len() });
            let table = peers.call("with_rdatasets.with_loss", &[], &settings, false)?.values;
            if table.is_empty() {
                break;
            }
            let order = Draws::new(0).permutation(table.nrows());
            let mut ours = 0.0;
            let mut theirs = 0.0;
            for split in 0..SPLITS {
                let (held_out, training): (Vec<usize>, Vec<usize>) =
                    (0..table.nrows()).partition(|&i| order[i] % SPLITS == split);
                let [held_out, training] =
                    [held_out, training].map(|rows| Task::from_table(loss, table.view(), &rows));
                ours += held_out.deviance(&answer_of(
                    &Regression::new().loss(loss).fit(&training.dataset()?)?.model,
                ));
                theirs += held_out.deviance(&training.by_glmnet(peers, 0.0)?.values);
            }
            eprintln!("  {loss}, table {}: {:.3}", ratios.len(), ours / theirs);
            ratios.push(ours / theirs);
        }
        ratios.sort_by(f64::total_cmp);
        let count = ratios.len();
        let median = ratios[(count - 1) / 2].midpoint(ratios[count / 2]);
        println!(
            "| {loss} | {count} | {median:.3} | {:.3} | {:.3} |",
            ratios[0],
            ratios[count - 1]
        );
    }
    Ok(())
}
