//! Statistics that are summed apart, sent and merged.

use sr3::ndarray::{Array2, s};
use sr3::ops::linalg::patternless;
use sr3::regression::Statistics;
use sr3::{Dataset, Regression};

#[test]
fn parts_merge_in_any_order_into_the_fit_of_all_rows() {
    let x = Array2::from_shape_fn((103, 6), |(i, j)| patternless(6 * i + j));
    let y: Vec<f64> = (0..103).map(|i| 2.0 * x[(i, 1)] + 0.3 * patternless(1000 + i)).collect();
    let labels = Vec::from_iter((0..103).map(|i| i / 7));
    let settings = Regression::new().seed(3);
    for is_labelled in [false, true] {
        let rows = |first: usize, end: usize| {
            let data = Dataset::new(x.slice(s![first..end, ..]), &y[first..end]).unwrap();
            if is_labelled { data.with_fold_labels(&labels[first..end]).unwrap() } else { data }
        };
        let mut total = Statistics::new(&settings, 6);
        for (first, end) in [(40usize, 103), (0, 2), (2, 40)] {
            let seen = if is_labelled { first.div_ceil(7) } else { 0 };
            let mut part = Statistics::new(&settings, 6).after(first, seen);
            part.add(&rows(first, end)).unwrap();
            let sent = serde_json::to_string(&part).unwrap();
            total.merge(&serde_json::from_str(&sent).unwrap()).unwrap();
        }
        let [merged, whole] = [Dataset::from_statistics(&total).unwrap(), rows(0, 103)]
            .map(|data| settings.fit(&data).unwrap().tuning.unwrap().score.error);
        assert!((merged / whole - 1.0).abs() < 1e-10);
        assert!(total.merge(&Statistics::new(&Regression::new(), 6)).is_err());
    }
}
