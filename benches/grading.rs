//! Times `syndrome lab grade` on a class of 200, for each built-in lab or for those named as arguments.
//! Eight in ten submissions are the solution, one is the starter, and one does not assemble.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const STUDENTS: usize = 200;

fn syndrome(dir: &Path, command: &str) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_syndrome"))
        .args(command.split(' '))
        .current_dir(dir)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn grade(lab: &str) -> std::io::Result<()> {
    let dir = tempfile::tempdir()?;
    let dir = dir.path();
    syndrome(dir, &format!("lab new {lab} lab --solution"));
    let file = dir.join("lab/solution").read_dir()?.next().unwrap()?.file_name();
    for student in 0..STUDENTS {
        let source = match student % 10 {
            0 => fs::read_to_string(dir.join("lab").join(&file))?,
            1 => "mvo eax, 1\n".to_owned(),
            _ => fs::read_to_string(dir.join("lab/solution").join(&file))?,
        };
        let folder = dir.join(format!("class/student {student}"));
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(&file), source)?;
    }

    let start = Instant::now();
    let marks = syndrome(dir, &format!("lab grade {lab} class --seed 1"));
    println!("{lab:8} {STUDENTS} submissions in {:.1} s", start.elapsed().as_secs_f64());
    assert_eq!(marks.matches("100/100").count(), STUDENTS * 8 / 10);
    Ok(())
}

fn main() -> std::io::Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let list = syndrome(Path::new("."), "lab list");
    let labs = list.lines().filter_map(|line| line.split(' ').next());
    labs.filter(|lab| wanted.is_empty() || wanted.iter().any(|name| name == lab)).try_for_each(grade)
}
