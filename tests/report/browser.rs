//! The page in headless Chromium, where `probe.js` uses it as a reader would.

use std::fs;
use std::time::Duration;

use serde_json::{Value, json};

use crate::{Desk, HOSTILE, between, hostile_campaign};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom";

fn probe(desk: &Desk, page: &str, width: u32) -> Value {
    let listeners = "<head><script>const problems = [];
        addEventListener('error', (event) => problems.push(String(event.message)), true);
        addEventListener('securitypolicyviolation', (event) => problems.push(event.blockedURI));</script>";
    let probe = format!("<script>{}</script></body>", include_str!("probe.js"));
    let probed = page.replacen("<head>", listeners, 1).replacen("</body>", &probe, 1);
    fs::write(desk.path("probed.html"), format!("\u{FEFF}{probed}")).unwrap();

    let mut chromium = assert_cmd::Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args(FLAGS.split_whitespace()).arg(format!("--window-size={width},900"));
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
            "copied": [r#"syndrome replay "it's.db" 16"#, r#"syndrome replay "it's.db" 0"#],
            "colours": 7,
            "shownFirst": ["series-0"],
            "shownThen": ["series-1"],
        });
        assert_eq!(probe(&desk, &page, width), expected, "{width} pixels wide");
    }
}
