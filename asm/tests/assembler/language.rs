//! The language, case by case. In `cases/`, `==` names a case, and `=>` gives the bytes that NASM 2.16
//! makes of it, in hex, with `90*20` for a run.

use std::fs;
use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_asm::{Format, Options, assemble};

use crate::tools::{flat, hex, nasm, nasm_file, try_as};

pub struct Case {
    name: &'static str,
    pub source: &'static str,
    bytes: String,
}

pub fn cases() -> Vec<Case> {
    let files =
        [include_str!("cases/data.txt"), include_str!("cases/code.txt"), include_str!("cases/macros.txt")];
    let cases = files.iter().flat_map(|text| text[3..].split("\n== ")).map(|case| {
        let (name, rest) = case.split_once('\n').unwrap();
        let (source, bytes) = rest.split_once("\n=> ").unwrap();
        let run = |word: &str| {
            word.split_once('*').map_or(word.to_owned(), |(byte, count)| byte.repeat(count.parse().unwrap()))
        };
        Case { name, source, bytes: bytes.split_whitespace().map(run).collect() }
    });
    cases.collect()
}

#[test]
fn each_case_gives_the_recorded_bytes() {
    let failures = cases().into_iter().filter_map(|case| {
        let found = try_as(Format::Bin, case.source)
            .map_or_else(|errors| errors.to_string(), |assembly| hex(&assembly.bytes));
        (found != case.bytes).then(|| format!("{}:\n{found}\n{}", case.name, case.bytes))
    });
    let failures: Vec<String> = failures.collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
#[ignore = "needs NASM"]
fn the_recorded_bytes_are_nasms() {
    for case in cases() {
        assert_eq!(hex(&nasm(case.source).unwrap()), case.bytes, "{}", case.name);
    }
}

#[test]
fn decimal_floats_round_as_rusts_do() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..500 {
        let digits = format!("{}.{}", random.random::<u16>(), random.random::<u64>());
        let single = format!("{digits}e{}", random.random_range(-52..40));
        let double = format!("{digits}e{}", random.random_range(-332..310));
        let expected = [
            &single.parse::<f32>().unwrap().to_le_bytes()[..],
            &double.parse::<f64>().unwrap().to_le_bytes(),
        ]
        .concat();
        assert_eq!(flat(format!("dd {single}\ndq {double}")), expected, "{single} {double}");
    }
}

#[test]
fn retw_keeps_its_prefix() {
    assert_eq!(flat("bits 32\nretw 4"), [0x66, 0xC2, 4, 0]);
}

fn sources_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { sources_under(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "asm")).collect()
}

#[test]
#[ignore = "needs NASM"]
fn all_of_programs_equals_nasm() {
    let mut compared = 0;
    for path in sources_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../programs")) {
        // What is made to be linked has no flat form.
        if fs::read_to_string(&path)
            .unwrap()
            .lines()
            .any(|line| line.starts_with("extern") || line.contains("libc.inc"))
        {
            continue;
        }
        let ours =
            assemble(&path.to_string_lossy(), &fs::read(&path).unwrap(), &Options::new().format(Format::Bin));
        match (ours, nasm_file(&path)) {
            (Ok(ours), Ok(theirs)) => assert!(ours.bytes == theirs, "{} differs", path.display()),
            // Parts of labs assemble only within the lab, whose own tests compare them.
            (Err(_), Err(_)) if path.components().any(|part| part.as_os_str() == "labs") => continue,
            (ours, theirs) => panic!("{}: {:?} {:?}", path.display(), ours.err(), theirs.err()),
        }
        compared += 1;
    }
    assert!(compared >= 18);
}
