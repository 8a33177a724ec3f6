//! Plots in both formats.

mod common;

use common::*;

#[test]
fn each_kind_of_plot_is_a_png_with_ink_where_its_svg_has_text() {
    let folder = Folder::with_examples();
    for (line, title) in [
        ("fit data.csv --target y", (300, 14)),
        ("group trials.csv --target yield --task site", (150, 22)),
        ("complete survey.csv", (30, 18)),
    ] {
        folder.json(&format!("{line} --plot p.svg"));
        folder.json(&format!("{line} --plot p.PNG"));
        let image = sr3_io::Image::read(&folder.path("p.PNG")).unwrap();
        let (height, width, _) = image.colours().dim();
        let size = format!(r#"<svg width="{}" height="{}""#, width / 2, height / 2);
        assert!(folder.read("p.svg").starts_with(&size), "{line}");
        let (x, y) = (2 * title.0, 2 * title.1);
        let area = image.colours().slice_move(sr3::ndarray::s![y..y + 40, x..x + 120, 0]);
        let inked = area.iter().filter(|&&sample| sample < 100.0).count();
        assert!((200..2000).contains(&inked), "{line}: {inked}");
    }
}

#[test]
fn cross_validation_shows_one_kappa_and_names_its_error() {
    let folder = Folder::with_examples();
    for (line, error) in [
        ("data.csv --target y", "held-out mean squared error"),
        ("trial.csv --target cured --loss logistic --ignore patient", "held-out mean deviance"),
    ] {
        folder.json(&format!("fit {line} --plot p.svg"));
        let svg = folder.read("p.svg");
        let panel = svg.split_once("Cross-validation").unwrap().1;
        assert!(panel.contains(error) && panel.matches("κ =").count() == 1, "{line}");
    }
}
