fn main() {
    // `include_dir!` does not tell cargo which files it read.
    for demo in ["waterworks", "substation", "gallery"] {
        println!("cargo::rerun-if-changed=../samples/{demo}");
    }
}
