//! The commands on a page of the manual, and what the page says that they do.
//!
//! - An `sh` block has one command a line. A `text` block straight after it shows what the last one prints.
//! - A `console` block has commands after `$ `, each followed by what it prints.
//! - A command exits with 0, or as its comment `# exits N` says. In a `console` block only the output counts.
//! - In output, `...` stands for any text.
//! - A block after a line that says "as `NAME`:" is saved in that file.

pub struct Example {
    pub line: String,
    pub status: Option<i32>,
    pub output: Option<String>,
}

pub enum Step {
    Save { name: String, text: String },
    Run(Example),
}

pub fn steps(page: &str) -> Vec<Step> {
    let page = page.replace("\r\n", "\n");
    let parts: Vec<_> = page.split("\n```").collect();
    let mut steps = Vec::new();
    for pair in parts.chunks_exact(2) {
        let (prose, (language, text)) = (pair[0].trim(), pair[1].split_once('\n').unwrap());
        let name = prose.strip_suffix("`:").and_then(|prose| prose.rsplit_once("as `"));
        match (language, name, steps.last_mut()) {
            ("sh", ..) => steps.extend(text.replace("\\\n", "").lines().map(command)),
            ("console", ..) => steps.extend(session(text)),
            ("text", _, Some(Step::Run(last))) if prose.is_empty() => last.output = Some(text.into()),
            (_, Some((_, name)), _) => {
                steps.push(Step::Save { name: name.into(), text: format!("{text}\n") })
            }
            _ => assert!(!text.contains("$ syndrome"), "a `{language}` block would not be run: {text}"),
        }
    }
    steps
}

fn command(line: &str) -> Step {
    let (line, comment) = line.split_once(" # ").unwrap_or((line, ""));
    let status = comment.rsplit_once("exits ").map_or(0, |(_, status)| status.parse().unwrap());
    Step::Run(Example { line: line.trim().into(), status: Some(status), output: None })
}

fn session(text: &str) -> impl Iterator<Item = Step> {
    text.strip_prefix("$ ").unwrap().split("\n$ ").map(|example| {
        let (line, output) = example.split_once('\n').unwrap_or((example, ""));
        Step::Run(Example { line: line.into(), status: None, output: Some(output.into()) })
    })
}

pub fn shows(shown: &str, printed: &str) -> bool {
    let lines = |text: &str| text.trim_end().lines().map(str::trim_end).collect::<Vec<_>>().join("\n");
    let (shown, printed) = (lines(shown), lines(printed));
    let pieces: Vec<_> = shown.split("...").collect();
    let [first, middle @ .., last] = &pieces[..] else { return shown == printed };
    let between = printed.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle.iter().fold(between, |rest, piece| Some(rest?.split_once(piece)?.1)).is_some()
}

#[test]
fn only_dots_stand_for_other_text() {
    assert!(shows("a\n...\nc in ... s", "a\nb\nb\nc in 0.1 s\n"));
    for shown in ["a", "b\n...", "...\nb", "...c...b...", "a\nb...b\nc"] {
        assert!(!shows(shown, "a\nb\nc"), "{shown}");
    }
}
