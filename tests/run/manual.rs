//! Each transcript of `syndrome run` in the manual is what the command prints.

use crate::Folder;

#[test]
fn the_manuals_transcripts_are_true() {
    let manual = [include_str!("../../docs/running.md"), include_str!("../../docs/faults.md")]
        .concat()
        .replace('\r', "");
    let transcripts: Vec<_> = manual.split("```console\n$ syndrome ").skip(1).collect();
    assert!(transcripts.len() >= 4);
    for transcript in transcripts {
        let (command, expected) = transcript.split("```").next().unwrap().split_once('\n').unwrap();
        let folder = Folder::new();
        let both = std::fs::File::create(folder.path().join("both")).unwrap();
        folder.command(command).stdout(both.try_clone().unwrap()).stderr(both).status().unwrap();
        assert_eq!(std::fs::read_to_string(folder.path().join("both")).unwrap(), expected, "{command}");
    }
}
