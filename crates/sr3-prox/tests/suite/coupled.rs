//! Penalties on groups, and those that are not separable at all.

use crate::harness::*;
use sr3_prox::*;

#[test]
fn each_layout_of_groups() {
    let pairs = |a: [usize; 2], b: [usize; 2]| {
        move |w: &[f64], lambda: f64| {
            lambda * (w[a[0]].hypot(w[a[1]]) + 3.0 * w[b[0]].hypot(w[b[1]]))
        }
    };
    for (groups, formula) in [
        (Groups::runs(2).unwrap(), pairs([0, 1], [2, 3])),
        (Groups::planes(2).unwrap(), pairs([0, 2], [1, 3])),
        (Groups::labelled(&["b", "a", "a", "b"]), pairs([1, 2], [0, 3])),
    ] {
        let penalty = Grouped::new(L1, groups).with_weights([1.0, 3.0]).unwrap();
        Subject::new(&penalty, &formula).check(4);
        assert!([3, 6].iter().all(|&len| Penalty::<f64>::check_len(&penalty, len).is_err()));
    }
    Subject::<Complex64>::new(&Grouped::new(L1, Groups::whole()), &|w, lambda| lambda * norm(w))
        .check(2);
}

#[test]
fn sparse_group() {
    let penalty = SparseGroup::new(Grouped::new(L1, Groups::labelled(&[0, 1, 0])), 0.3).unwrap();
    let formula = |w: &[f64], lambda: f64| {
        lambda * (0.3 * l1_norm(w) + 0.7 * (w[0].hypot(w[2]) + w[1].abs()))
    };
    Subject::new(&penalty, &formula).check(3);
}

fn sorted<T: Entry>(w: &[T], weights: &[f64]) -> f64 {
    let mut moduli: Vec<f64> = w.iter().map(|w| w.modulus()).collect();
    moduli.sort_by(f64::total_cmp);
    moduli.iter().rev().zip(weights).map(|(t, weight)| t * weight).sum()
}

#[test]
fn sorted_l1() {
    let weights = [3.0, 1.0, 0.0];
    Subject::<f64>::new(&SortedL1::new(weights).unwrap(), &|w, lambda| {
        lambda * sorted(w, &weights)
    })
    .check(3);
    Subject::<Complex64>::new(&SortedL1::new([3.0, 1.0]).unwrap(), &|w, lambda| {
        lambda * sorted(w, &weights)
    })
    .check(2);
    assert!(SortedL1::new([1.0, 2.0]).is_err());
}

#[test]
fn l_infinity() {
    Subject::<f64>::new(&LInfinity, &|w, lambda| lambda * sorted(w, &[1.0])).check(3);
    Subject::<Complex64>::new(&LInfinity, &|w, lambda| lambda * sorted(w, &[1.0])).check(2);
}

#[test]
fn total_variation() {
    let formula = |w: &[f64], lambda: f64| {
        lambda * (1..w.len()).map(|j| (w[j] - w[j - 1]).abs()).sum::<f64>()
    };
    (1..=4).for_each(|len| Subject::new(&TotalVariation, &formula).check(len));
}

#[test]
fn total_variation_meets_its_optimality_conditions_on_a_long_series() {
    let z: Vec<f64> = (0..5000).map(|j| f64::from(j / 700) + f64::from(j * j).sin()).collect();
    for alpha in [0.0, 0.01, 1.0, 300.0, 1e30] {
        let mut w = z.clone();
        TotalVariation.prox(&mut w, alpha, 1.0);
        // The running sum of w − z stays within ±α, reaches it at each jump, and ends at zero.
        let mut sum = 0.0;
        for j in 0..z.len() - 1 {
            sum += w[j] - z[j];
            let jump = w[j + 1] - w[j];
            assert!(
                sum.abs() <= alpha + 1e-8
                    && (jump == 0.0 || (sum - alpha * jump.signum()).abs() < 1e-8)
            );
        }
        assert!((sum + w[4999] - z[4999]).abs() < 1e-8);
    }
}
