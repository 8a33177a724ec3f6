//! Tables with text columns, from fitting to predicting.

mod common;

use common::assert_close;
use sr3::features::{Column, Gaps, Missing, Schema, Table, one_spelling_each};
use sr3::ndarray::{Array1, Array2, array};
use sr3::sprs::CsMat;
use sr3::{Loss, Model, Regression};

const SITES: [&str; 3] = ["east", "north", "west"];

/// gain = 1 + 2·dose + 3·[site is west], beside a column that does not matter.
fn trial() -> Table<'static> {
    let column = |cell: fn(f64) -> f64| Array1::from_shape_fn(60, |i| cell(i as f64));
    let gain = column(|i| 1.0 + 2.0 * i.sin() + if i % 3.0 == 2.0 { 3.0 } else { 0.0 });
    (Table::new(60).with_numbers("dose", column(f64::sin)))
        .and_then(|table| table.with_text("site", (0..60).map(|i| SITES[i % 3])))
        .and_then(|table| table.with_numbers("age", column(|i| (0.3 * i).cos())))
        .and_then(|table| table.with_numbers("gain", gain))
        .unwrap()
}

fn new_rows(sites: [&str; 2]) -> Table<'static> {
    Table::new(2).with_text("site", sites).unwrap().with_numbers("dose", array![0.5, 4.0]).unwrap()
}

#[test]
fn a_table_is_fitted_saved_and_predicted_by_its_columns_names() {
    let model = Regression::new().fit_table(&trial(), "gain").unwrap().model;
    assert_eq!(model.features(), ["dose", "site=north", "site=west", "age"]);
    assert_close(model.coefficients(), &[2.0, 0.0, 3.0, 0.0], 1e-7);
    let loaded = Model::from_json(&model.to_json()).unwrap();
    assert_eq!(loaded, model);
    assert_close(&loaded.predict_table(&new_rows(["west", "east"])).unwrap(), &[5.0, 9.0], 1e-6);
}

#[test]
fn a_table_its_features_and_their_sparse_form_predict_alike() {
    let model = Regression::new().lambda(1.0).fit_table(&trial(), "gain").unwrap().model;
    let x = model.schema().encode(&trial()).unwrap();
    let expected = model.predict(x.view()).unwrap();
    assert_close(&model.predict_table(&trial()).unwrap(), &expected, 1e-12);
    let sparse = CsMat::csr_from_dense(x.view(), 0.0);
    assert_close(&model.predict_sparse(&sparse).unwrap(), &expected, 1e-12);
}

#[test]
fn a_target_of_two_words_is_two_classes() {
    let is_cured = |i: usize| (i as f64).sin() + 0.5 * (2.3 * i as f64).cos() > 0.0;
    let words = (0..60).map(|i| if is_cured(i) { "yes" } else { "no" });
    let table = trial().with_text("cured", words).unwrap();
    let settings = Regression::new().loss(Loss::Logistic).lambda(2.0);
    let model = settings.fit_table(&table, "cured").unwrap().model;
    assert_eq!(model.classes().unwrap(), &["no", "yes"]);
    let chances = model.predict_table(&table).unwrap();
    assert!((0..60).filter(|&i| (chances[i] > 0.5) == is_cured(i)).count() >= 48);
    let sites = settings.fit_table(&table, "site").unwrap().model;
    assert_eq!((sites.loss(), sites.class_names().len()), (Loss::Multinomial, 3));
}

#[test]
fn a_level_is_one_however_a_program_spells_it() {
    let texts = ["False", "TRUE", "True", "false"].map(String::from);
    assert_eq!(one_spelling_each(&texts), ["False", "TRUE"]);
    let levels = ["3", "TRUE", "north"].map(String::from);
    let schema = Schema::new([Column::new("c", Some(&levels))], false);
    let table = Table::new(4).with_text("c", ["3.0", "true", "north", "NORTH"]).unwrap();
    let x = schema.encode(&table).unwrap();
    assert_eq!([x[(0, 0)], x[(1, 1)], x[(2, 2)]], [1.0; 3]);
    let unseen = schema.unknowns(&table).unwrap().first_unseen.unwrap();
    assert_eq!((unseen.row, unseen.level.as_str()), (3, "NORTH"));
}

#[test]
fn a_column_that_does_not_suit_is_named() {
    let model = Regression::new().fit_table(&trial(), "gain").unwrap().model;
    let as_text = Table::new(1).with_text("dose", ["high"]).unwrap().with_text("site", ["west"]);
    let errors = [
        (model.predict_table(&Table::new(1)).err(), "has no column"),
        (model.predict_table(&as_text.unwrap()).err(), "'dose' must be numbers"),
        (trial().with_numbers("dose", Array1::zeros(60)).err(), "two columns are named 'dose'"),
        (trial().with_numbers("short", Array1::zeros(5)).err(), "'short' has 5 rows"),
    ];
    for (error, cause) in errors {
        let error = error.unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

/// y = 2a + 3·[b is missing] + 4·[site is missing] − [site is west], where every so many cells are missing.
fn with_gaps(every: usize) -> Table<'static> {
    let b =
        Array1::from_shape_fn(200, |i| if i % every == 1 { f64::NAN } else { (i as f64).cos() });
    let sites = Vec::from_iter((0..200).map(|i| (i % every != 2).then_some(i as u32 % 3)));
    let a = Array1::from_shape_fn(200, |i| (1.7 * i as f64).sin());
    let of_site = |i: usize| sites[i].map_or(4.0, |site| -f64::from(site == 2));
    let y =
        Array1::from_shape_fn(200, |i| 2.0 * a[i] + 3.0 * f64::from(b[i].is_nan()) + of_site(i));
    (Table::new(200).with_numbers("a", a).and_then(|table| table.with_numbers("b", b)))
        .and_then(|table| table.with_codes("site", SITES.map(String::from).into(), sites))
        .and_then(|table| table.with_numbers("y", y))
        .unwrap()
}

#[test]
fn few_gaps_are_dropped_and_many_are_filled() {
    let fit = |every, missing| {
        Regression::new().missing(missing).fit_table(&with_gaps(every), "y").unwrap().model
    };
    for dropped in [fit(40, Missing::Auto), fit(7, Missing::Drop)] {
        assert_close(dropped.coefficients(), &[2.0, 0.0, 0.0, -1.0], 1e-6);
        assert!(dropped.predict_table(&with_gaps(7)).unwrap().iter().all(|y| y.is_finite()));
    }
    for filled in [fit(40, Missing::Fill), fit(7, Missing::Auto)] {
        assert_eq!(filled.features()[4..], ["b is missing", "site is missing"]);
        assert_close(filled.coefficients(), &[2.0, 0.0, 0.0, -1.0, 3.0, 4.0], 1e-6);
        assert_eq!(Model::from_json(&filled.to_json()).unwrap(), filled);
    }
}

#[test]
fn gaps_are_filled_alike_in_a_table_a_matrix_and_a_sparse_matrix() {
    let table = with_gaps(7);
    let model = Regression::new().lambda(0.01).fit_table(&table, "y").unwrap().model;
    let expected = model.predict_table(&table).unwrap();
    let filling = model.filling().unwrap();
    let schema = Schema::of(&table, &["y"], true);
    let unmarked = schema.encode(&table).unwrap();
    for x in [&unmarked, &model.schema().encode(&table).unwrap()] {
        assert_close(
            &model.predict(filling.apply(x.view()).unwrap().view()).unwrap(),
            &expected,
            1e-12,
        );
        let mut sparse = sr3::sprs::TriMat::new(x.dim());
        x.indexed_iter()
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|((i, j), &x)| sparse.add_triplet(i, j, x));
        let sparse = filling.apply_sparse(&sparse.to_csr()).unwrap();
        assert_close(&model.predict_sparse(&sparse).unwrap(), &expected, 1e-12);
    }
    // New rows get the values that the training rows got.
    let training = Gaps::of(unmarked.view(), &[]).0.filling(&schema, Missing::Fill).unwrap();
    let difference: Array2<f64> =
        training.apply(unmarked.view()).unwrap() - filling.apply(unmarked.view()).unwrap();
    assert!(difference.iter().all(|entry| entry.abs() < 1e-12));
}

#[test]
fn a_new_level_has_the_average_effect_of_its_column() {
    for intercept in [true, false] {
        let model =
            Regression::new().intercept(intercept).fit_table(&trial(), "gain").unwrap().model;
        let rows = new_rows(["south", "west"]);
        assert_close(&model.predict_table(&rows).unwrap(), &[3.0, 12.0], 1e-6);
        assert_eq!(model.unknowns(&rows).unwrap().unseen_levels, 1);
    }
}

#[test]
fn many_levels_give_the_fit_of_their_dense_indicators() {
    let common::Table { x, y } = common::Table::new(3000, &[1.0], 0.0, 0.3, 0);
    let town = |i: usize| i * i % 151;
    let y = Array1::from_shape_fn(3000, |i| y[i] + f64::from(town(i) % 10 == 4));
    let table = (Table::new(3000).with_numbers("dose", x.column(0).to_owned()))
        .and_then(|table| table.with_text("town", (0..3000).map(|i| town(i).to_string())))
        .and_then(|table| table.with_numbers("gain", y.clone()))
        .unwrap();
    let schema = Schema::of(&table, &["gain"], true);
    let dense = common::Table { x: schema.encode(&table).unwrap(), y: y.to_vec() };
    let data =
        sr3::Dataset::new(dense.x.view(), &dense.y).unwrap().with_schema(schema, "gain").unwrap();
    for settings in [Regression::new(), Regression::new().lambda(1.0)] {
        let [found, expected] =
            [settings.fit_table(&table, "gain"), settings.fit(&data)].map(Result::unwrap);
        assert_eq!(found.model.support(), expected.model.support());
        assert_close(&dense.residuals(&found.model), &dense.residuals(&expected.model), 1e-6);
    }
}
