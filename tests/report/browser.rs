//! The page in headless Chromium, where `probe.js` and `saved.js` use it as a reader would.

use std::fs;
use std::time::Duration;

use serde_json::{Value, json};

use crate::{Desk, HOSTILE, between, hostile_campaign};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom";
const DARK: &str = "--blink-settings=preferredColorScheme=0";

/// What a script finds in the page, when Chromium is given one more flag.
fn probe(desk: &Desk, page: &str, script: &str, flag: &str) -> Value {
    let listeners = "<head><script>const problems = [];
        addEventListener('error', (event) => problems.push(String(event.message)), true);
        addEventListener('securitypolicyviolation', (event) => problems.push(event.blockedURI));</script>";
    let probe = format!(
        r#"<script>{script}
        addEventListener("load", () => {{
          const result = Object.assign(document.createElement("script"), {{ type: "application/json" }});
          result.textContent = JSON.stringify({{ ...probe(), problems }}).replaceAll("<", "\\u003c");
          document.body.append(result);
        }});</script></body>"#
    );
    let probed = page.replacen("<head>", listeners, 1).replacen("</body>", &probe, 1);
    fs::write(desk.path("probed.html"), format!("\u{FEFF}{probed}")).unwrap();

    let mut chromium = assert_cmd::Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args(FLAGS.split_whitespace()).arg(flag);
    chromium.arg(format!("--user-data-dir={}", desk.path("profile").display()));
    #[cfg(unix)]
    if rustix::process::geteuid().is_root() {
        chromium.arg("--no-sandbox");
    }
    let shown = chromium.arg(desk.path("probed.html")).timeout(Duration::from_secs(150)).assert().success();
    let document = String::from_utf8_lossy(&shown.get_output().stdout);
    let findings = between(&document, r#"<script type="application/json">"#, "</script>").next();
    serde_json::from_str(findings.expect("the probe did not finish")).unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_works_in_chromium() {
    let desk = Desk::new();
    desk.store("it's.db", &hostile_campaign(), usize::MAX);
    let page = desk.page("it's.db");
    for width in [1280, 500] {
        let expected = json!({
            "problems": [],
            "loaded": 0,
            "images": 0,
            "overflows": false,
            "names": (["early", "late", "unused"].map(|name| format!("{name}{HOSTILE}"))),
            // Experiments 0 to 15 are those of `early`, before and after it is read.
            "readout": r#"step 6: sdc · syndrome replay "it's.db" 16"#,
            "column": "bit 7: 25.00%",
            "copied": [r#"syndrome replay "it's.db" 16"#, r#"syndrome replay "it's.db" 0"#],
            "colours": 7,
            "shownFirst": ["series-0"],
            "shownThen": ["series-1"],
        });
        let found = probe(&desk, &page, include_str!("probe.js"), &format!("--window-size={width},900"));
        assert_eq!(found, expected, "{width} pixels wide");
    }
}

/// Each file that the page's buttons save, as `saved.js` describes it, by its name.
fn saved(desk: &Desk, databases: &str, flag: &str) -> Value {
    let mut found = probe(desk, &desk.page(databases), include_str!("saved.js"), flag);
    assert_eq!((&found["problems"], &found["isDark"]), (&json!([]), &json!(flag == DARK)));
    for (name, file) in found["files"].as_object().unwrap() {
        assert_eq!(file["flaws"], json!([]), "{name}");
    }
    found["files"].take()
}

#[test]
#[ignore = "needs Chromium"]
fn every_chart_is_saved_as_the_same_file_from_a_light_page_and_a_dark_one() {
    let desk = Desk::with_calls();
    desk.run("campaign calls.asm --target top,value --ecc none --exhaustive -o all.db");
    desk.run("campaign calls.asm --target reg --ecc none --runs 400 -o some.db");
    let files = saved(&desk, "all.db some.db", "--window-size=1280,900");
    let names = files.as_object().unwrap().keys().map(|name| name.strip_prefix("all-and-some-").unwrap());
    assert_eq!(
        names.collect::<Vec<_>>().join(" ").replace(".svg", ""),
        "all-bits-mem all-causes all-functions all-latency all-lines all-map all-variables failures outcomes places \
         some-bits-reg some-causes some-functions some-latency some-lines some-map some-registers"
    );

    let functions = &files["all-and-some-all-functions.svg"];
    let words = functions["words"].as_str().unwrap();
    assert!(words.starts_with("Vulnerability by function calls.asm, ECC none: every fault"), "{words}");
    assert!(
        words.contains("sdc crash idle _start load Failures 336 32 24 Faults in it 672 80 48"),
        "{words}"
    );
    // Each is read off the file's own axis.
    assert_eq!(functions["lengths"], json!([168, 168, 16, 16, 16, 8]));

    assert_eq!(saved(&desk, "all.db some.db", DARK), files);
}

#[test]
#[ignore = "needs Chromium"]
fn markup_stays_text_in_a_saved_chart() {
    let desk = Desk::new();
    desk.store("a.db", &hostile_campaign(), usize::MAX);
    let files = saved(&desk, "a.db", "--window-size=1280,900");
    let mut files = files.as_object().unwrap().iter();
    let (name, variables) = files.find(|(name, _)| name.ends_with("variables.svg")).unwrap();
    assert!(variables["words"].as_str().unwrap().contains(&format!("late{HOSTILE}")));
    assert!(name.chars().all(|sign| sign.is_alphanumeric() || "-.".contains(sign)), "{name}");
}
