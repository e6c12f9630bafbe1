//! The manual pages and the shells' completions.

use std::fs;

use crate::shell::{syndrome, syndrome_in};

#[test]
fn every_command_has_a_manual_page() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(syndrome_in(folder.path(), ["man", "--out", "man1"]).status, 0);
    let page = |name: &str| fs::read_to_string(folder.path().join(format!("man1/syndrome{name}.1"))).unwrap();
    let help = syndrome(["--help"]).stdout;
    let commands =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for name in commands.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()) {
        if !["help", ""].contains(&name) {
            assert!(
                page("").contains(&format!(r"syndrome\-{name}(1)")) && page(&format!("-{name}")).is_ascii()
            );
        }
    }
    assert!(page("-campaign").contains(r"\-\-slurm"));
    assert_eq!(syndrome(["man", "disk", "new"]).stdout, page("-disk-new"));
    assert_eq!(syndrome(["man", "disk", "old"]).status, 2);
}

#[test]
fn every_shell_learns_the_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "PowerShell"] {
        assert!(syndrome(["completions", shell]).stdout.contains("hang-factor"), "{shell}");
    }
}

#[cfg(unix)]
#[test]
#[ignore = "needs bash"]
fn bash_completes_a_scheme() {
    let ask = r#"eval "$("$0" completions bash)"; COMP_WORDS=(syndrome run --ecc par); COMP_CWORD=3
        _syndrome syndrome par --ecc; echo "${COMPREPLY[@]}""#;
    let output =
        std::process::Command::new("bash").args(["-c", ask, env!("CARGO_BIN_EXE_syndrome")]).output();
    assert_eq!(output.unwrap().stdout, b"parity parity-odd\n");
}
