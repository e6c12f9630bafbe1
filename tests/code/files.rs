//! `--file` and `--out`.

use std::fs;

use crate::code_in;

#[test]
fn a_damaged_file_is_repaired_or_reported() {
    let folder = tempfile::tempdir().unwrap();
    let (run, path) = (|arguments| code_in(folder.path(), arguments), |name| folder.path().join(name));
    let data: Vec<u8> = (0..100_000u32).map(|i| (i % 251) as u8).collect();
    fs::write(path("data"), &data).unwrap();
    assert_eq!(run("rs encode --file data --out stored --interleave 4").status, 0);

    let mut stored = fs::read(path("stored")).unwrap();
    stored[2040..2104].iter_mut().for_each(|byte| *byte ^= 0xFF);
    fs::write(path("stored"), &stored).unwrap();
    assert_eq!(run("rs decode --file stored --out back --interleave 4 --json").json()["corrected"], 4);
    assert!(fs::read(path("back")).unwrap() == data);

    stored[2104] ^= 1;
    fs::write(path("stored"), &stored).unwrap();
    let lost = run("rs decode --file stored --interleave 4");
    assert!(lost.status == 1 && lost.stdout.contains("beyond repair, first at byte 2040"), "{}", lost.stdout);
}

#[test]
fn a_refusal_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (run, path) = (|arguments| code_in(folder.path(), arguments), |name| folder.path().join(name));
    fs::write(path("short"), b"caf\xE9").unwrap();
    fs::write(path("kept"), "precious").unwrap();
    run("rs decode --file short --out kept").assert_refused("cut short");
    run("ebcdic encode --file short --out kept").assert_refused("save the file as UTF-8");
    run("xor --file short --file kept --out both").assert_refused("same length");
    run("rs encode --file kept --out ./kept").assert_refused("is an input");
    run("rs encode --file absent --out kept").assert_refused("cannot open absent");
    assert_eq!(fs::read_to_string(path("kept")).unwrap(), "precious");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_list_of_words_is_read_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let text = "\u{FEFF}00000\r\n01011\r\n\r\n10 110\r\n11101";
    for saved in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        fs::write(folder.path().join("words"), saved).unwrap();
        assert_eq!(code_in(folder.path(), "distance --file words --quiet").stdout, "3\n");
    }
}
