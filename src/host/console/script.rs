//! `--expect`, `--send`, `--stop-at` and their kin, which make a script in the order in which they are given.

use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches};
use syndrome_vm::Machine;
use syndrome_vm::devices::Script;

type Extend = fn(Script, Vec<u8>) -> Script;

const OPTIONS: [(&str, &str, Extend); 5] = [
    ("expect", "Wait until the guest prints TEXT before the next --send; may repeat", Script::expect),
    ("expect-screen", "Wait likewise until TEXT is on the screen", Script::expect_screen),
    ("send", r"Type TEXT, with the escapes \n \r \t \e \xHH \\; may repeat", Script::send),
    ("stop-at", "End the run, with status 0, when the guest prints TEXT", |script, text| {
        script.expect(text).stop()
    }),
    ("stop-at-screen", "End the run likewise when TEXT is on the screen", |script, text| {
        script.expect_screen(text).stop()
    }),
];

/// The script that the command line gives.
#[derive(Clone, Debug, Default)]
pub struct ScriptOptions(pub Script);

impl clap::Args for ScriptOptions {
    fn augment_args(command: Command) -> Command {
        command.args(OPTIONS.map(|(name, help, _)| {
            let option = Arg::new(name).long(name).value_name("TEXT").help(help);
            option.action(ArgAction::Append).allow_hyphen_values(true).value_parser(unescape)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ScriptOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut actions = Vec::new();
        for (name, _, extend) in OPTIONS {
            let given = matches
                .indices_of(name)
                .into_iter()
                .flatten()
                .zip(matches.get_many::<Vec<u8>>(name).into_iter().flatten());
            actions.extend(given.map(|(index, text)| (index, extend, text.clone())));
        }
        actions.sort_by_key(|&(index, ..)| index);
        Ok(Self(actions.into_iter().fold(Script::new(), |script, (_, extend, text)| extend(script, text))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|options| *self = options)
    }
}

/// A note on what the script still waits for at the end of a run.
pub fn unmet_wait(machine: &Machine) -> Option<String> {
    let on_screen = machine.awaited_on_screen();
    let text = on_screen.or(machine.awaited_output())?;
    let is_shown = machine.screen().is_some_and(|screen| screen.shows(text));
    let remark = match (on_screen.is_some(), is_shown) {
        (true, true) => " on the screen, where it is, but may be older than the last input",
        (true, false) => " on the screen",
        (false, true) => "; that text is on the screen, where --expect-screen and --stop-at-screen look",
        (false, false) => "",
    };
    let text = String::from_utf8_lossy(text);
    Some(format!("note: the run ended while the script was still waiting for {text:?}{remark}"))
}

fn unescape(text: &str) -> Result<Vec<u8>, &'static str> {
    const ADVICE: &str = r"the escapes are \n, \r, \t, \e, \xHH and \\";
    if text.is_empty() {
        return Err("the text is empty");
    }
    let mut bytes = text.bytes();
    let mut result = Vec::new();
    while let Some(byte) = bytes.next() {
        result.push(match (byte == b'\\').then(|| bytes.next()) {
            None => byte,
            Some(Some(b'n')) => b'\n',
            Some(Some(b'r')) => b'\r',
            Some(Some(b't')) => b'\t',
            Some(Some(b'e')) => 0x1B,
            Some(Some(b'\\')) => b'\\',
            Some(Some(b'x')) => {
                let mut digit =
                    || bytes.next().and_then(|digit| char::from(digit).to_digit(16)).ok_or(ADVICE);
                (digit()? * 16 + digit()?) as u8
            }
            Some(_) => return Err(ADVICE),
        });
    }
    Ok(result)
}

#[cfg(test)]
mod tests {
    use clap::Args;

    use super::*;

    #[test]
    fn options_keep_their_order() {
        let line = ["run", "--send", "-a", "--expect", "$ ", "--send", r"ls\n", "--stop-at", "$ "];
        let matches = ScriptOptions::augment_args(Command::new("run")).get_matches_from(line);
        let expected = Script::new().send("-a").expect("$ ").send("ls\n").expect("$ ").stop();
        assert_eq!(ScriptOptions::from_arg_matches(&matches).unwrap().0, expected);
    }

    #[test]
    fn escapes_give_bytes() {
        assert_eq!(unescape(r"é\xfF\e\\n").unwrap(), b"\xC3\xA9\xFF\x1B\\n");
        assert!([r"\q", r"\x4", "a\\", ""].into_iter().all(|text| unescape(text).is_err()));
    }
}
