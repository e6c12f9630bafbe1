//! Bad input, and text that must stay text.

use std::fs;

use syndrome_faults::campaign::Campaign;

use crate::{Desk, EXACT, HOSTILE, exact_campaign, guest, hostile_campaign};

#[test]
fn only_a_page_is_overwritten() {
    let desk = Desk::new();
    desk.run(&format!("{EXACT} -o a.db"));
    for _ in 0..2 {
        desk.run("report a.db");
        assert_eq!(fs::read_to_string(desk.path("a.html")).unwrap(), desk.page("a.db"));
    }
    for precious in ["a.db", "guest.asm"] {
        let before = fs::read(desk.path(precious)).unwrap();
        assert!(desk.refusal(&format!("report a.db -o {precious}")).contains("is left as it is"));
        assert_eq!(fs::read(desk.path(precious)).unwrap(), before);
    }
    assert!(desk.refusal("report a.db -o nowhere/a.html").contains("cannot write"));
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let desk = Desk::new();
    desk.store("begun.db", &exact_campaign(guest("guest")), 0);
    desk.store("a.db", &exact_campaign(guest("guest")), usize::MAX);
    let whole = fs::read(desk.path("a.db")).unwrap();
    fs::write(desk.path("cut.db"), &whole[..whole.len() / 2]).unwrap();
    for (databases, message) in [
        ("missing.db", "missing.db"),
        ("guest.asm", "not a campaign's database"),
        ("a.db begun.db", "begun.db has no experiments yet"),
        ("cut.db", "damaged"),
        (&"a.db ".repeat(33), "a page holds 64"),
    ] {
        let refusal = desk.refusal(&format!("report {databases} -o page.html"));
        assert!(refusal.contains(message) && !desk.path("page.html").exists(), "{refusal}");
    }
}

#[test]
fn markup_in_names_stays_text() {
    let desk = Desk::new();
    desk.store("a.db", &hostile_campaign(), usize::MAX);
    let page = desk.page("a.db a.db");
    assert!(page.contains("late&#34;&#39;&#62;&#60;/g&#62;"));
    assert!(!page.contains("<img") && !page.contains("onerror=\"") && !page.contains("&amp;"));
    assert_eq!(page.matches("</script>").count(), 2);
}

#[test]
fn markup_in_the_options_and_causes_stays_text() {
    let (desk, hostile) = (Desk::new(), hostile_campaign().description().clone());
    let mut plan = hostile.plan;
    // A function's name ends at a dot.
    plan.functions = vec![format!("_start{HOSTILE}").split('.').next().unwrap().into()];
    plan.ignore = vec![HOSTILE.into()];
    let campaign = Campaign::new(hostile.subject, plan).unwrap();
    desk.store_edited("a.db", &campaign, |rows| {
        let failures = rows.iter_mut().filter(|row| row.outcome.is_failure());
        failures.for_each(|row| row.cause = Some(format!("label:{HOSTILE}")));
    });
    let page = desk.page("a.db");
    assert!(page.contains("steps = 416 in _start&#34;") && page.contains("label:&#34;"));
    assert!(!page.contains("<img") && !page.contains("onerror=\""));
}

#[cfg(unix)]
#[test]
fn a_shell_reads_the_command_as_it_was_meant() {
    let desk = Desk::new();
    for name in ["two  words.db", "it's $(echo x) `echo y`; \"z\" \\ & #!*.db", "~é<b>.db"] {
        desk.store(name, &exact_campaign(guest("guest")), usize::MAX);
        let page = desk.command("report -o -").arg(name).assert().success().get_output().stdout.clone();
        let page = String::from_utf8(page).unwrap();
        let mut command = crate::between(&page, r#"class="command">"#, "</code>").next().unwrap().to_owned();
        for character in "<>\"'&".chars() {
            command = command.replace(&format!("&#{};", u32::from(character)), &character.to_string());
        }
        let script = format!("syndrome() {{ printf '%s %s' $# \"$2\"; }}; {command}");
        let mut shell = assert_cmd::Command::new("sh");
        shell.current_dir(&desk.0).args(["-c", &script]).assert().success().stdout(format!("3 {name}"));
    }
}
