//! What a release has promised. Lines and files may be added to `promised/`, but never changed.

mod common;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use common::*;
use serde_json::Value;

/// Each key, with those of the objects inside it as `outer.inner`.
fn keys(value: &Value) -> BTreeSet<String> {
    let with_inner = |(key, inner): (&String, &Value)| {
        keys(inner)
            .into_iter()
            .map(|inner| format!("{key}.{inner}"))
            .chain([key.clone()])
            .collect::<Vec<_>>()
    };
    value.as_object().into_iter().flatten().flat_map(with_inner).collect()
}

/// The lines of a file, each a command and what it must have.
fn promises(text: &str) -> impl Iterator<Item = (&str, impl Iterator<Item = &str>)> {
    text.lines()
        .map(|line| line.split_once(" => ").unwrap())
        .map(|(line, words)| (line, words.split(' ')))
}

#[test]
fn every_command_keeps_its_flags_and_choices() {
    let folder = Folder::with(&[]);
    for (command, promised) in promises(include_str!("promised/flags.txt")) {
        let help = folder.run(&format!("{command} --help")).stdout;
        let words: BTreeSet<_> = help.split([' ', '\n', ',', ':', ']']).collect();
        promised.for_each(|word| assert!(words.contains(word), "sr3 {command} has lost {word}"));
    }
}

#[test]
fn every_result_keeps_its_keys() {
    let folder = Folder::with_examples();
    for (line, promised) in promises(include_str!("promised/keys.txt")) {
        let found = keys(&folder.json(line));
        promised.for_each(|key| assert!(found.contains(key), "sr3 {line} has lost {key}"));
    }
}

fn assert_holds(found: &Value, promised: &Value) {
    match (found, promised) {
        (Value::Number(a), Value::Number(b)) => {
            assert!((a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-10, "{a} is not {b}")
        }
        (Value::Array(found), Value::Array(promised)) if found.len() == promised.len() => {
            found.iter().zip(promised).for_each(|(a, b)| assert_holds(a, b))
        }
        (_, Value::Object(promised)) => {
            promised.iter().for_each(|(key, b)| assert_holds(&found[key], b))
        }
        _ => assert_eq!(found, promised),
    }
}

#[test]
fn models_of_each_format_version_keep_their_predictions() {
    for version in ["version-1", "version-2"] {
        let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/promised").join(version);
        let read = |name: &str| fs::read_to_string(saved.join(name)).unwrap();
        let promised: Value = serde_json::from_str(&read("predictions.json")).unwrap();
        let folder = Folder::with(&[("rows.csv", &read("rows.csv"))]);
        for (kind, predictions) in promised.as_object().unwrap() {
            folder.write("model.json", read(&format!("{kind}.json")));
            assert_holds(&folder.json("predict model.json rows.csv"), predictions);
        }
    }
}
