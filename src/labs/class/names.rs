//! What file names say: whose a file is in an export, and which of a lab's files it stands for.

/// Endings that editors and upload forms swap for each other, or add.
const TEXT_EXTENSIONS: [&str; 5] = ["asm", "inc", "nasm", "s", "txt"];

/// In small letters; empty if there is none.
pub fn extension(name: &str) -> String {
    split(&name.to_lowercase()).1.to_owned()
}

fn split(name: &str) -> (&str, &str) {
    name.rsplit_once('.').unwrap_or((name, ""))
}

/// A file's name without its ending, which may be double, as in `.asm.txt` and `.tar.gz`.
pub fn stem(name: &str) -> &str {
    let once = split(name).0;
    let inner = extension(once);
    if ["asm", "inc", "tar"].contains(&&*inner) { split(once).0 } else { once }
}

pub fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Hidden files, and what file managers, archivers and office programs leave behind.
pub fn is_litter(name: &str) -> bool {
    const LITTER: [&str; 6] =
        ["__macosx", "thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "$recycle.bin"];
    let name = name.to_lowercase();
    name.starts_with('.')
        || name.starts_with("~$")
        || name.ends_with("zone.identifier")
        || LITTER.contains(&&*name)
}

/// Rosters, notes and scripts, which teachers keep beside the submissions.
pub fn is_paperwork(name: &str) -> bool {
    const EXTENSIONS: [&str; 11] =
        ["csv", "tsv", "xls", "xlsx", "ods", "md", "json", "yml", "toml", "log", "sh"];
    EXTENSIONS.contains(&&*extension(name)) || ["readme", "index"].contains(&&*stem(name).to_lowercase())
}

/// The student and the file's own name in Moodle's `NAME_ID_assignsubmission_PLUGIN_FILE`.
/// A folder has no FILE, and is called after its plugin.
pub fn moodle(name: &str) -> Option<(String, String)> {
    let (student, rest) = name.split_once("_assignsubmission_").filter(|(student, _)| !student.is_empty())?;
    let (plugin, file) = rest.split_once('_').unwrap_or((rest, ""));
    Some((student.to_owned(), if file.is_empty() { plugin } else { file }.to_owned()))
}

/// The same for Canvas's `NAME[_LATE]_USER_ATTACHMENT_FILE`. Text and links have no ATTACHMENT,
/// and anonymous work has `anon_CODE` in place of NAME and USER. The number after a quiz's `question` is no user's.
pub fn canvas(name: &str) -> Option<(String, String)> {
    let words: Vec<&str> = name.split('_').collect();
    let mut users = (1..words.len()).filter(|&user| is_number(words[user]) || words[user - 1] == "anon");
    let (student, file) = users.find_map(|user| {
        let file = match &words[user + 1..] {
            [page @ ("text.html" | "link.html")] => (*page).to_owned(),
            [attachment, file @ ..] if is_number(attachment) && !file.is_empty() => file.join("_"),
            _ => return None,
        };
        let is_late = |index: usize| words[index] == "LATE" || index > 0 && words[index] == "late";
        let student: Vec<&str> =
            (0..=user).filter(|&index| !is_late(index)).map(|index| words[index]).collect();
        Some((student, file))
    })?;
    (student.iter().nth_back(1) != Some(&"question")).then(|| (student.join("_"), file))
}

/// How close a file's name is to one that the lab asks for, closest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Same,
    OtherCase,
    /// `protect (1).asm`, `protect-1.asm`, `protect.asm.txt`
    Copy,
    /// `zoe_protect_final.asm`
    Mention,
    /// `lab2.asm`
    SameType,
}

impl Likeness {
    pub fn of(name: &str, wanted: &str) -> Option<Self> {
        if name == wanted {
            return Some(Self::Same);
        }
        let (name, wanted) = (name.to_lowercase(), wanted.to_lowercase());
        let (stem, ending) = split(&wanted);
        let is_text = |word: &str| TEXT_EXTENSIONS.contains(&word);
        let fits = |word: &str| word == ending || is_text(ending) && is_text(word);
        let is_added =
            |word: &str| word == "copy" || fits(word) || word.bytes().all(|byte| byte.is_ascii_digit());
        let rest = name.strip_prefix("copy of ").unwrap_or(&name).strip_prefix(stem);
        let is_copy = rest.is_some_and(|rest| {
            !rest.starts_with(char::is_alphabetic) && rest.split([' ', '.', '-', '_', '(', ')']).all(is_added)
        });
        let has_type =
            split(name.strip_suffix(".txt").filter(|_| is_text(ending)).unwrap_or(&name)).1 == ending;
        match () {
            () if name == wanted => Some(Self::OtherCase),
            () if is_copy && (ending.is_empty() || name.contains('.')) => Some(Self::Copy),
            () if name.contains(stem) && (has_type || split(&name).1 != "txt" && fits(split(&name).1)) => {
                Some(Self::Mention)
            }
            () => (has_type || split(&name).1 == ending).then_some(Self::SameType),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_export_s_names_give_the_student_and_the_file() {
        for (name, student, file) in [
            ("Zoë Müller_17_assignsubmission_file_", "Zoë Müller_17", "file"),
            ("Participant_17_assignsubmission_onlinetext", "Participant_17", "onlinetext"),
            ("Ann Lee_17_assignsubmission_file_my_work.zip", "Ann Lee_17", "my_work.zip"),
            ("doe_123_456_protect-1.asm", "doe_123", "protect-1.asm"),
            ("doe_LATE_123_456_lab_2_3_x.asm", "doe_123", "lab_2_3_x.asm"),
            ("de_la_cruz_late_123_text.html", "de_la_cruz_123", "text.html"),
            ("late_123_456_a.asm", "late_123", "a.asm"),
            ("LATE_anon_x7Kq2_456_a.asm", "anon_x7Kq2", "a.asm"),
        ] {
            assert_eq!(moodle(name).or(canvas(name)), Some((student.into(), file.into())), "{name}");
        }
        for plain in ["s_1024.asm", "s_1024_protect.asm", "lab_2_1024.asm", "12_34_x.asm"] {
            assert_eq!(moodle(plain).or(canvas(plain)), None, "{plain}");
        }
    }

    #[test]
    fn names_are_ranked_by_their_likeness() {
        use Likeness::*;
        for (likeness, names) in [
            (Some(OtherCase), "Protect.ASM"),
            (Some(Copy), "protect (1).asm|protect(2).asm|protect-1.asm|protect 2.asm|protect - Copy.asm"),
            (Some(Copy), "Copy of protect.asm|protect.asm.txt|protect.asm-1.txt|protect.txt|protect.asm.asm"),
            (Some(Copy), "protect.s|protect.asm (1)"),
            (Some(Mention), "zoe_protect.asm|protect - Kopie.asm|protected.asm.txt|protect_final.nasm"),
            (Some(SameType), "lab2.asm|lab2.ASM.txt"),
            (
                None,
                "protect|protect.pdf|protect.o|protect.asm~|protect.asm.bak|notes.txt|protect notes.txt|a.inc",
            ),
        ] {
            names
                .split('|')
                .for_each(|name| assert_eq!(Likeness::of(name, "protect.asm"), likeness, "{name}"));
        }
        assert_eq!(
            ["copy (1)", "copy.asm", "zoe"].map(|name| Likeness::of(name, "copy")),
            [Some(Copy), None, Some(SameType)]
        );
    }
}
