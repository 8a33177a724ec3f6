//! The modules of the two largest jobs import downward only.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const JOBS: [&str; 2] = ["regression", "discover"];

fn root(job: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(job)
}

/// The layer of each module, counted from the top: its paragraph in `mod.rs`.
fn layers(job: &str) -> BTreeMap<String, usize> {
    let text = fs::read_to_string(root(job).join("mod.rs")).unwrap().replace('\r', "");
    let mut layers = BTreeMap::new();
    for (layer, paragraph) in text.split("\n\n").enumerate() {
        let names =
            paragraph.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
        layers.extend(names.map(|name| (name.to_string(), layer)));
    }
    layers
}

/// The code in a file, without its comments.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// The code in each file of a folder, by the file's stem.
fn files(folder: &Path) -> BTreeMap<String, String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.file_stem().unwrap().to_str().unwrap().into(), code(&path))).collect()
}

/// The names that follow `prefix` in `code`, alone or in braces.
fn names_after(code: &str, prefix: &str) -> BTreeSet<String> {
    let first_word = |text: &str| {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let names = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(first_word).collect(),
        None => vec![first_word(rest)],
    });
    names.collect()
}

#[test]
fn no_layer_imports_one_above_it_or_beside_it() {
    JOBS.into_iter().for_each(check_layers);
}

fn check_layers(job: &str) {
    let layers = layers(job);
    let mut imports = 0;
    for (module, layer) in &layers {
        let folder = root(job).join(module);
        let (code, prefix): (String, _) = match folder.is_dir() {
            true => (files(&folder).into_values().collect(), format!("crate::{job}::")),
            false => (code(&folder.with_extension("rs")), "super::".into()),
        };
        for used in names_after(&code, &prefix).iter().filter(|&used| used != module) {
            assert!(layers.get(used).is_some_and(|below| below > layer), "{module} imports {used}");
            imports += 1;
        }
        // Neither may an import go round by the re-exports at the top.
        assert!(!code.contains("super::super"), "{module} imports from its grandparent");
        let from_top = names_after(&code, "crate::");
        for name in
            ["Dataset", "Discovered", "Discovery", "Fit", "Loss", "Model", "Regression", "Saved"]
        {
            assert!(!from_top.contains(name), "{module} imports crate::{name}");
        }
    }
    assert!(imports >= layers.len(), "the imports were not found");
}

#[test]
fn no_files_within_a_layer_import_each_other() {
    let modules = |job| layers(job).into_keys().map(move |module| root(job).join(module));
    for folder in JOBS.into_iter().flat_map(modules).filter(|path| path.is_dir()) {
        let mut left = files(&folder);
        left.remove("mod");
        // Files that import none of the others are taken away, until only circles are left.
        while let Some(leaf) = left.keys().find(|&name| {
            names_after(&left[name], "super::")
                .iter()
                .all(|used| used == name || !left.contains_key(used))
        }) {
            left.remove(&leaf.clone());
        }
        assert!(left.is_empty(), "there is a circle among {:?} in {folder:?}", left.keys());
    }
}
