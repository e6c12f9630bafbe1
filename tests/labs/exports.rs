//! Classes as Moodle, Canvas and GitHub Classroom export them, and as teachers mistake them.

use std::collections::BTreeMap;
use std::io::Write;

use flate2::write::DeflateEncoder;
use rawzip::path::EntryPath;
use rawzip::{CompressionMethod, ZipArchiveWriter};

use crate::{Desk, Row};

type Files = Vec<(String, Vec<u8>)>;

/// Work that earns 100 in `bcd`, work that earns 80, and the starter.
struct Work {
    good: Vec<u8>,
    flawed: Vec<u8>,
    starter: Vec<u8>,
}

/// With a lab of the two tests that tell the kinds of work apart, which is quick to grade.
fn desk_and_work() -> (Desk, Work) {
    let desk = Desk::with_lab("bcd");
    let test = |name, points, input, expect| {
        format!("[[test]]\nname = '{name}'\npoints = {points}\ninput = '{input}'\nexpect = '{expect}'\n")
    };
    let head = desk.read("lab/lab.toml").split("[defaults]").next().unwrap().to_owned();
    let add = test("add", 80, "add 38 45", "add: 00000083 carry 0");
    let subtract = test("subtract", 20, "subtract 5 7", "subtract: 99999998 carry 1");
    desk.write("lab/lab.toml", format!("{head}[defaults]\nprogram = 'main.asm'\n{add}{subtract}"));
    let good = desk.read("lab/solution/bcd.asm");
    let (flawed, starter) = (good.replace("das", "daa").into(), desk.read("lab/bcd.asm").into());
    (desk, Work { good: good.into(), flawed, starter })
}

fn files(list: &[(&str, &[u8])]) -> Files {
    list.iter().map(|&(path, bytes)| (path.to_owned(), bytes.to_vec())).collect()
}

fn zip(files: &Files) -> Vec<u8> {
    zip_with_mode(files, 0o100_644)
}

fn zip_with_mode(files: &Files, mode: u32) -> Vec<u8> {
    let mut zip = ZipArchiveWriter::new(Vec::new());
    for (path, bytes) in files {
        let file = zip.new_file(EntryPath::verbatim(path.as_bytes())).unix_permissions(mode);
        let (mut entry, config) = file.compression_method(CompressionMethod::DEFLATE).start().unwrap();
        let mut writer = config.wrap(DeflateEncoder::new(&mut entry, flate2::Compression::fast()));
        writer.write_all(bytes).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    zip.finish().unwrap()
}

fn zipped(list: &[(&str, &[u8])]) -> Vec<u8> {
    zip(&files(list))
}

fn scores(rows: &BTreeMap<String, Row>) -> Vec<(&str, &str)> {
    rows.iter().map(|(name, row)| (name.as_str(), row["score"].as_str())).collect()
}

/// Grades the class unpacked, zipped, and zipped with its folder, which must come to the same.
fn grade_every_way(desk: &Desk, class: &Files) -> BTreeMap<String, Row> {
    class.iter().for_each(|(path, bytes)| desk.write(&format!("class/{path}"), bytes));
    desk.write("class.zip", zip(class));
    desk.write(
        "wrapped.ZIP",
        zip(&class.iter().map(|(path, b)| (format!("week 1/{path}"), b.clone())).collect()),
    );
    let rows = desk.grade("./lab");
    for archive in ["class.zip", "wrapped.ZIP"] {
        assert_eq!(desk.grade_at("./lab", archive), rows, "{archive}");
    }
    rows
}

#[test]
fn moodle_s_export_gives_a_row_a_student() {
    let (desk, Work { good, flawed, .. }) = desk_and_work();
    let archive = zipped(&[("lab 1/bcd.asm", &flawed), ("__MACOSX/lab 1/._bcd.asm", b"litter")]);
    let class = files(&[
        ("Zoë Müller_11_assignsubmission_file_/bcd (1).asm", &good),
        ("Zoë Müller_11_assignsubmission_onlinetext_/onlinetext.html", b"<p>sorry"),
        ("Ann Lee_12_assignsubmission_file/work.zip", &archive),
        ("Ann Lee_13_assignsubmission_file_bcd.asm.txt", &good),
        ("Ann Lee_13_assignsubmission_file_report.pdf", b"%PDF"),
        ("Participant_14_assignsubmission_onlinetext_onlinetext.html", b"<p>ill"),
        ("Thumbs.db", b"litter"),
        ("__MACOSX/._x", b"litter"),
    ]);
    let rows = grade_every_way(&desk, &class);
    assert_eq!(
        scores(&rows),
        [
            ("Ann Lee_12_assignsubmission_file", "80"),
            ("Ann Lee_13", "100"),
            ("Participant_14", "0"),
            ("Zoë Müller_11_assignsubmission_file_", "100")
        ]
    );
    assert_eq!(
        rows["Participant_14"]["reason"],
        "bcd.asm is missing; there is only Participant_14_assignsubmission_onlinetext_onlinetext.html"
    );
}

#[test]
fn canvas_s_export_gives_a_row_a_student() {
    let (desk, Work { good, flawed, .. }) = desk_and_work();
    let class = files(&[
        ("doe_123_456_bcd-1.asm", &good),
        ("doe_123_457_report.pdf", b"%PDF"),
        ("doe_124_458_lab_1.asm", &flawed),
        ("doe_124_459_main.asm", b"a copy of the test program"),
        ("kim_LATE_125_460_lab1.zip", &zipped(&[("lab1\\bcd.asm", &good)])),
        ("lee_126_461_bcd.asm", b"%include \"all.inc\""),
        ("lee_126_462_all.inc", &good),
        ("roe_127_text.html", b"<p>ill"),
        ("two_128_463_bcd-1.asm", &good),
        ("two_128_464_bcd-2.asm", &flawed),
        ("desktop.ini", b"litter"),
    ]);
    let rows = grade_every_way(&desk, &class);
    assert_eq!(
        scores(&rows),
        [
            ("doe_123", "100"),
            ("doe_124", "80"),
            ("kim_125", "100"),
            ("lee_126", "100"),
            ("roe_127", "0"),
            ("two_128", "0")
        ]
    );
    assert_eq!(
        rows["two_128"]["reason"],
        "bcd.asm could be two_128_463_bcd-1.asm or two_128_464_bcd-2.asm; keep the one that counts"
    );
}

#[test]
fn github_classroom_s_clones_give_a_row_a_repository() {
    let (desk, Work { good, starter, .. }) = desk_and_work();
    let class = files(&[
        ("bcd-submissions/bcd-ann/.git/bcd.asm", &starter),
        ("bcd-submissions/bcd-ann/bcd.asm", &good),
        ("bcd-submissions/bcd-ann/lab.toml", b""),
        ("bcd-submissions/bcd-bob/bcd.asm", &starter),
        ("bcd-submissions/bcd-bob/solution/bcd.asm", &good),
        ("bcd-submissions/classroom_roster.csv", b"identifier"),
    ]);
    assert_eq!(scores(&grade_every_way(&desk, &class)), [("bcd-ann", "100"), ("bcd-bob", "0")]);
}

#[test]
fn the_choice_among_a_student_s_files_is_sound_or_refused() {
    let (desk, Work { good, flawed, starter }) = desk_and_work();
    let class = files(&[
        ("both/bcd.asm", &flawed),
        ("both/bcd (1).asm", &good),
        ("loose.asm.txt", &good),
        ("loose.pdf", b"%PDF"),
        ("parts.zip", &zipped(&[("a/bcd.asm", b"%include \"b/../b/all.inc\""), ("a/b/all.inc", &good)])),
        ("rar/work.rar", b"Rar!"),
        ("renamed/bcd.asm", &starter),
        ("renamed/bcd_final.asm", &good),
        ("same/bcd (1).asm", &good),
        ("same/bcd (2).asm", &good),
        ("unpacked/bcd (1).asm", &good),
        ("unpacked.zip", &zipped(&[("bcd (1).asm", &good)])),
        ("vague/one.asm", &good),
        ("vague/two.asm", &flawed),
    ]);
    let rows = grade_every_way(&desk, &class);
    for (student, score, reason) in [
        ("both", "80", "bcd.asm was marked, and not bcd (1).asm; subtract: "),
        ("loose", "100", ""),
        ("parts", "100", ""),
        ("rar", "0", "bcd.asm is missing; unpack work.rar"),
        ("renamed", "100", ""),
        ("same", "100", ""),
        ("unpacked", "100", ""),
        ("vague", "0", "bcd.asm could be one.asm or two.asm"),
    ] {
        let row = &rows[student];
        let tells_why = row["reason"].starts_with(reason) && row["reason"].is_empty() == reason.is_empty();
        assert!(row["score"] == score && tells_why, "{row:?}");
    }
    assert_eq!(rows.len(), 8);
}

#[test]
fn a_teacher_s_own_numbered_names_are_not_taken_for_canvas_s() {
    let (desk, Work { good, flawed, .. }) = desk_and_work();
    desk.write("class/cs101_2026_17_ann.asm", good);
    desk.write("class/cs101_2026_18_bob.asm", flawed);
    assert_eq!(scores(&desk.grade("./lab")), [("cs101_2026_17_ann", "100"), ("cs101_2026_18_bob", "80")]);
}

fn assert_rows(rows: &BTreeMap<String, Row>, expected: &[(&str, &str, &str)]) {
    assert_eq!(scores(rows), Vec::from_iter(expected.iter().map(|&(student, score, _)| (student, score))));
    for &(student, _, reason) in expected {
        let given = &rows[student]["reason"];
        assert!(given.starts_with(reason) && given.is_empty() == reason.is_empty(), "{student}: {given}");
    }
}

#[test]
fn the_starter_never_hides_the_work() {
    let (desk, Work { good, flawed, starter }) = desk_and_work();
    let archive = zipped(&[("bcd.asm", &good)]);
    let class = files(&[
        ("changed/bcd.asm", &flawed),
        ("changed/work.zip", &archive),
        ("cut/bcd.asm", &starter),
        ("cut/work.zip", &archive[..100]),
        ("deeper/bcd.asm", &starter),
        ("deeper/src/bcd.asm", &good),
        ("packed/bcd.asm", &starter),
        ("packed/work.zip", &archive),
        ("rar/bcd.asm", &starter),
        ("rar/work.rar", b"Rar!"),
        ("tries/final/bcd.asm", &good),
        ("tries/old/1/bcd.asm", &flawed),
        ("twin/bcd.asm", &good),
        ("twin/work.zip", &archive),
        ("vague/bcd.asm", &starter),
        ("vague/mine.asm", &good),
    ]);
    assert_rows(
        &grade_every_way(&desk, &class),
        &[
            ("changed", "80", "bcd.asm was marked, and not work.zip/bcd.asm"),
            ("cut", "0", "cannot unpack work.zip"),
            ("deeper", "100", "src/bcd.asm was marked, and not bcd.asm"),
            ("packed", "100", "work.zip/bcd.asm was marked, and not bcd.asm"),
            ("rar", "0", "unpack work.rar"),
            ("tries", "100", "final/bcd.asm was marked, and not old/1/bcd.asm"),
            ("twin", "100", ""),
            ("vague", "0", "the untouched bcd.asm was marked, and not mine.asm"),
        ],
    );
}

#[test]
fn files_that_may_be_different_students_earn_no_marks() {
    let (desk, Work { good, flawed, starter }) = desk_and_work();
    for (top, best, others) in [
        ("a", "week/ann/bcd.asm", &["week/bob/lab/bcd.asm"][..]),
        ("b", "week/bcd.asm", &["week/ann_bcd.asm", "week/bob_bcd.asm"]),
        ("c", "week/bcd.asm", &["week/ann/bcd.asm", "week/bob/x/bcd.asm"]),
        ("d", "week_2_1001_bcd.asm", &["week_2_1002_bcd-1.asm"]),
    ] {
        desk.write(&format!("{top}/mylab/bcd.asm"), &starter);
        desk.write(&format!("{top}/{best}"), &good);
        others.iter().for_each(|other| desk.write(&format!("{top}/{other}"), &flawed));
        let row = desk.grade_at("./lab", top).pop_last().unwrap().1;
        let is_named = |path: &&str| row["reason"].contains(path.trim_start_matches("week/"));
        assert!(row["score"] == "0" && is_named(&best) && others.iter().all(is_named), "{row:?}");
    }
}

#[test]
fn students_with_like_names_or_beside_the_lab_keep_their_rows() {
    let (desk, Work { good, flawed, .. }) = desk_and_work();
    for (top, rows) in [
        ("a", ["s_2024_1_bcd", "s_2024_2_bcd", "s_2024_3_bcd"]),
        ("b", ["lab_2_1_bcd", "lab_2_2_bcd-1", "lab_2_3_bcd-1"]),
        ("lab", ["ann", "bob", "cy"]),
    ] {
        let ending = if top == "lab" { "/bcd.asm" } else { ".asm" };
        for (row, work) in rows.iter().zip([&good, &flawed, &flawed]) {
            desk.write(&format!("{top}/{row}{ending}"), work);
        }
        assert_eq!(
            scores(&desk.grade_at("./lab", top)),
            [(rows[0], "100"), (rows[1], "80"), (rows[2], "80")]
        );
    }
}

#[test]
fn files_beside_the_work_get_no_row() {
    let (desk, Work { good, flawed, .. }) = desk_and_work();
    for (top, [ann, beside_ann, bob, without_work]) in [
        ["ann_", "ann_", "bob_", "cy_"],
        ["s_1_", "s_1_", "s_2_", "s_3_"],
        ["123_456_", "123_457_", "124_458_", "125_459_"],
        ["ann1_question_5_7_", "ann1_question_6_8_", "bob2_question_5_9_", "cy3_question_6_10_"],
        ["L_a_attempt_2024-03_", "L_a_attempt_2024-03_", "L_b_attempt_2024-03_", "L_c_attempt_2024-03_"],
        ["1-9 - Jo Doe - May 1 - ", "1-9 - Jo Doe - May 1 - ", "2-9 - Bo - May 1 - ", "3-9 - Cy - May 1 - "],
        ["jo_doe_", "jo_doe_", "jo_lee_", "jo_roe_"],
    ]
    .iter()
    .enumerate()
    {
        desk.write(&format!("{top}/{ann}bcd.asm"), &good);
        desk.write(&format!("{top}/{}.txt", ann.trim_end_matches(['_', '-', ' '])), "a receipt");
        desk.write(&format!("{top}/{beside_ann}report.pdf"), "%PDF");
        desk.write(&format!("{top}/{beside_ann}main.asm"), "the test program");
        desk.write(&format!("{top}/{bob}bcd.asm"), &flawed);
        desk.write(&format!("{top}/{without_work}report.pdf"), "%PDF");
        let rows = [format!("{ann}bcd"), format!("{bob}bcd"), format!("{without_work}report")];
        let graded = desk.grade_at("./lab", &top.to_string());
        assert_eq!(scores(&graded), [(&*rows[0], "100"), (&rows[1], "80"), (&rows[2], "0")]);
    }
    desk.write("0/ann_helper.asm", "");
    let stderr = desk.run("lab grade ./lab 0").stderr;
    assert!(
        stderr.contains("warning: ann_helper.asm and cy_report.pdf may belong to other rows"),
        "{stderr}"
    );
}

#[test]
fn one_student_s_work_gives_one_row() {
    let (desk, Work { good, .. }) = desk_and_work();
    desk.write("ann.zip", zipped(&[("bcd.asm", &good), ("main.asm", b""), ("report.pdf", b"%PDF")]));
    for options in ["./lab", "./lab --one"] {
        assert_eq!(scores(&desk.grade_at(options, "ann.zip")), [("ann", "100")]);
    }
    assert_eq!(scores(&desk.grade_at("bcd", "lab")), [("lab", "0")]);
}

#[test]
fn a_class_is_never_marked_as_a_student() {
    let (desk, Work { good, flawed, starter }) = desk_and_work();
    for top in ["a/submissions", "b/week1", "c/submissions", "d/week1", "e/2026/autumn"] {
        desk.write(&format!("{top}/ann/bcd.asm"), &good);
        desk.write(&format!("{top}/bob/lab1/bcd.asm"), &flawed);
    }
    for handout in ["c/mylab", "d/mylab"] {
        desk.write(&format!("{handout}/bcd.asm"), &starter);
        desk.write(&format!("{handout}/lab.toml"), "");
    }
    assert_eq!(scores(&desk.grade_at("./lab", "a")), [("ann", "100"), ("bob", "80")]);
    for (top, class) in [("b", "week1"), ("c", "submissions"), ("d", "week1"), ("e", "2026")] {
        let ran = desk.run(&format!("lab grade ./lab {top}"));
        assert!(
            ran.status == 2 && ran.stderr.contains(&format!("{class} looks like a class")),
            "{}",
            ran.stderr
        );
    }
    desk.write("a/submissions/bcd.asm", &starter);
    assert_eq!(scores(&desk.grade_at("./lab", "a")), [("ann", "100"), ("bcd", "0"), ("bob", "80")]);
    desk.write("f/submissions/ann/bcd.asm", &good);
    desk.write("g/download.zip", zipped(&[("doe_1_2_bcd.asm", &good)]));
    assert_eq!(scores(&desk.grade_at("./lab", "f")), [("ann", "100")]);
    assert_eq!(scores(&desk.grade_at("./lab", "g")), [("doe_1", "100")]);
}

#[test]
fn a_student_with_many_folders_does_not_stop_the_grading() {
    let (desk, Work { good, flawed, .. }) = desk_and_work();
    desk.write("class/vague/one.asm", &good);
    desk.write("class/vague/two.asm", &flawed);
    assert!(desk.grade("./lab")["vague"]["reason"].contains("one.asm or two.asm"));
    for lab in 1..9 {
        desk.write(&format!("class/course/lab{lab}/{}.asm", if lab == 1 { "bcd" } else { "other" }), &good);
    }
    assert_eq!(desk.grade("./lab")["course"]["score"], "100");
    for name in ["ann", "bob", "many/a", "many/b/x", "many/c/x", "many/d/x"] {
        desk.write(&format!("class/{name}/bcd.asm"), &good);
    }
    let rows = desk.grade("./lab");
    assert!(
        rows["many"]["score"] == "0" && rows["many"]["reason"].contains("looks like a class"),
        "{rows:?}"
    );
}

#[test]
#[cfg(unix)]
fn a_student_who_is_a_link_gets_nothing() {
    let (desk, Work { good, .. }) = desk_and_work();
    desk.write("class/honest/bcd.asm", &good);
    desk.write("class/inner/notes.txt", "");
    desk.write("class/lee_1_2_bcd.asm", "%include \"all.inc\"");
    desk.write("solution.zip", zipped(&[("bcd.asm", &good)]));
    for (link, target) in [
        ("folder", "../lab/solution"),
        ("friend", "honest"),
        ("file.asm", "honest/bcd.asm"),
        ("packed.zip", "../solution.zip"),
        ("inner/work", "../../lab/solution"),
        ("inner/work.zip", "../../solution.zip"),
        ("lee_1_3_all.inc", "honest/bcd.asm"),
    ] {
        std::os::unix::fs::symlink(target, desk.path().join("class").join(link)).unwrap();
    }
    let mut rows = desk.grade("./lab");
    assert_eq!(rows.remove("honest").unwrap()["score"], "100");
    assert!(rows.len() == 6 && rows.values().all(|row| row["score"] == "0"), "{rows:?}");
    assert!(rows["folder"]["reason"].contains("is a link"), "{rows:?}");
}

#[test]
fn no_entry_escapes_its_archive_or_its_student() {
    let (desk, Work { good, .. }) = desk_and_work();
    let link = zip_with_mode(&files(&[("bcd.asm", b"../lab/solution/bcd.asm")]), 0o120_777);
    let long = "x".repeat(300);
    desk.write(
        "class.zip",
        zipped(&[
            ("../evil/bcd.asm", &good),
            ("/absolute/bcd.asm", &good),
            ("ann/../../evil/bcd.asm", &good),
            ("ann/bcd.asm", &good),
            ("Ann/bcd.asm", b"%include \"../ann/bcd.asm\""),
            ("link.zip", &link),
            ("up.zip", &zipped(&[("..\\bcd.asm", &good)])),
            (&format!("{long}/bcd.asm"), &good),
        ]),
    );
    let rows = desk.grade_at("./lab", "class.zip");
    assert_eq!(scores(&rows), [("Ann", "0"), ("ann", "100"), ("link", "0"), ("up", "0"), (&long, "100")]);
    for (student, reason) in [("Ann", "outside"), ("link", "it is a link"), ("up", "../bcd.asm")] {
        assert!(rows[student]["reason"].contains(reason), "{:?}", rows[student]);
    }
    assert_eq!(desk.path().read_dir().unwrap().count(), 3, "class.zip, lab and out");
    assert_eq!(desk.path().join("out/students").read_dir().unwrap().count(), 5);
}

#[test]
fn an_archive_past_a_limit_costs_only_its_student() {
    let (desk, Work { good, .. }) = desk_and_work();
    let plain = zipped(&[("bcd.asm", &good)]);
    let nest = |levels| (1..levels).fold(plain.clone(), |inner, _| zipped(&[("in.zip", &inner)]));
    let mut huge = plain.clone();
    let directory = huge.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    huge[directory + 24..][..4].copy_from_slice(&(300_u32 << 20).to_le_bytes());
    let mut lying = plain.clone();
    lying[directory + 24..][..4].copy_from_slice(&1000_u32.to_le_bytes());
    let mut damaged = plain.clone();
    damaged[directory / 2] ^= 1;
    let class = [
        ("four", nest(4), "100", ""),
        ("five", nest(5), "0", "nested more than 4 deep"),
        ("huge", huge, "0", "256 MiB"),
        ("lying", lying, "0", "bcd.asm cannot be read"),
        ("twins", zipped(&[("bcd.asm", b""), ("./bcd.asm", &good)]), "0", "two entries of that name"),
        ("damaged", damaged, "0", "bcd.asm cannot be read"),
        ("cut", plain[..directory].to_vec(), "0", "cannot unpack cut.zip"),
        ("deep", zipped(&[(&("a/".repeat(20_000) + "bcd.asm"), &good)]), "0", "32 levels"),
    ];
    class.iter().for_each(|(student, bytes, ..)| desk.write(&format!("class/{student}.zip"), bytes));
    let rows = desk.grade("./lab");
    for (student, _, score, reason) in class {
        assert!(
            rows[student]["score"] == score && rows[student]["reason"].contains(reason),
            "{:?}",
            rows[student]
        );
    }
}
