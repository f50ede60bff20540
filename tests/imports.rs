//! The decoder and the server can be read from the bottom up: no file of theirs imports itself by
//! way of others.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// A module's path from the crate's root.
type Module = Vec<String>;

fn read_modules(folder: &Path, parent: &[String], modules: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let mut module = parent.to_vec();
        let name = path.file_stem().unwrap().to_str().unwrap();
        module.extend((name != "mod" && name != "lib").then(|| name.to_owned()));
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else {
            modules.insert(module, fs::read_to_string(&path).unwrap());
        }
    }
}

/// The modules that some code declares or names. A name that it takes from a `mod.rs` or from
/// `lib.rs` counts as that file, and so as all the files below it.
fn imports(module: &[String], code: &str, all: &BTreeMap<Module, String>) -> Vec<Module> {
    let code = code.split("#[cfg(test)]").next().unwrap();
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:".contains(letter);
    let mut found = Vec::new();
    for line in code.lines().map(|line| line.split("//").next().unwrap()) {
        if let Some(child) = line.trim_start_matches("pub ").strip_prefix("mod ") {
            found.push([module, &[child.trim_end_matches(';').to_owned()]].concat());
        }
        for path in line.split(|letter| !is_in_path(letter)) {
            let (mut target, rest) = match path.split_once("::") {
                Some(("crate", rest)) => (Vec::new(), rest),
                Some(("super", rest)) => (module[..module.len() - 1].to_vec(), rest),
                _ => continue,
            };
            // In `super::{a, b}` the modules are inside the braces.
            let braced = line.split_once(&format!("{path}{{")).filter(|_| rest.is_empty());
            let names = braced.map_or("", |(_, names)| names).split(|letter| !is_in_path(letter));
            let siblings = names.filter(|name| !name.is_empty());
            let siblings: Vec<Module> =
                siblings.map(|name| [&target[..], &[name.to_owned()]].concat()).collect();
            if !siblings.is_empty() && siblings.iter().all(|module| all.contains_key(module)) {
                found.extend(siblings);
                continue;
            }
            target.extend(rest.split("::").map(String::from));
            while !all.contains_key(&target) {
                target.pop();
            }
            found.push(target);
        }
    }
    found
}

/// The modules that are in a circle or above one.
fn unordered(modules: &BTreeMap<Module, String>) -> Vec<String> {
    let mut left: BTreeMap<&Module, Vec<Module>> =
        modules.iter().map(|(module, code)| (module, imports(module, code, modules))).collect();
    loop {
        let is_ready = |below: &Vec<Module>| below.iter().all(|one| !left.contains_key(one));
        match left.iter().find(|(_, below)| is_ready(below)) {
            Some((&module, _)) => left.remove(module),
            None => return left.keys().map(|module| module.join("::")).collect(),
        };
    }
}

/// Checks the modules in `folder`, and that a circle would be seen if `bottom` imported `top`.
fn assert_no_circle(folder: &str, parent: &[String], bottom: &str, top: &str) {
    // Names from the rest of the crate resolve to its root.
    let mut modules = BTreeMap::from([(Module::new(), String::new())]);
    read_modules(Path::new(folder), parent, &mut modules);
    assert_eq!(unordered(&modules), [""; 0]);

    let bottom = [parent, &[bottom.to_owned()]].concat();
    modules.get_mut(&bottom).unwrap().insert_str(0, &format!("use super::{top}::Anything;\n"));
    assert!(unordered(&modules).contains(&bottom.join("::")), "the check sees a circle");
}

#[test]
fn the_decoder_has_no_circle_of_imports() {
    assert_no_circle("decoder/src", &[], "ids", "session");
}

#[test]
fn the_server_has_no_circle_of_imports() {
    assert_no_circle("src/serve", &["serve".to_owned()], "answer", "routes");
}
