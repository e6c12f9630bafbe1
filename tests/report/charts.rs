//! The charts of functions, bits, causes and latency, against figures worked out by hand.

use syndrome_faults::campaign::{Campaign, Experiment, Plan, Subject};
use syndrome_vm::Scheme;

use crate::{Desk, assembled, assert_starts, between, chart, readouts, rows, words};

/// Its 50 steps are 5 of `_start`, 42 of `idle` and 3 of `load`. Any flip in `top` up to step 23 is a page fault at
/// step 24, and any in `value` up to step 24 changes the exit code.
const CALLS: &str = "\
global _start
section .data
index:  db 0, 0, 0
top:    db 0
value:  db 5
section .text
_start: call idle               ; step 0
        call load               ; 22
        call idle               ; 26
        mov eax, 1              ; 48
        int 0x80
idle:   times 20 nop
        ret
load:   mov esi, [index]        ; 23
        mov bl, [value + esi]   ; 24
        ret
";
const FUNCTIONS: &str = "Vulnerability by function";

impl Desk {
    pub fn with_calls() -> Self {
        let desk = Self::new();
        std::fs::write(desk.path("calls.asm"), CALLS).unwrap();
        desk
    }

    fn page_of_calls(&self, options: &str) -> String {
        let _ = std::fs::remove_file(self.path("calls.db"));
        self.run(&format!("campaign calls.asm --ecc none {options} -o calls.db"));
        self.page("calls.db")
    }
}

#[test]
fn functions_are_ranked_by_their_failures_and_not_by_their_rates() {
    let page = Desk::with_calls().page_of_calls("--target value --exhaustive");
    assert_starts(
        &rows(&page, FUNCTIONS),
        &["idle 168 84.0% 168 336 50.00%", "_start 16 8.0% 16 40 40.00%", "load 16 8.0% 16 24 66.67%"],
    );
    assert!(words(&page).contains("Most vulnerable function idle 84% of the failures"));
}

#[test]
fn a_sample_gives_each_function_an_interval_around_its_exact_count() {
    let page = Desk::with_calls().page_of_calls("--target value --runs 20000");
    let mut runs = 0.0;
    for row in rows(&page, FUNCTIONS) {
        let cells: Vec<_> = row.split(' ').collect();
        let number = |index: usize| cells[index].replace(',', "").parse::<f64>().unwrap();
        let exact = if cells[0] == "idle" { 168.0 } else { 16.0 };
        // One 95% interval in twenty misses, but hardly one that is twice as wide.
        let (value, width) = (number(1), number(4) - number(2));
        assert!((value - exact).abs() < width && width < exact / 6.0, "{row}");
        runs += number(10);
    }
    assert_eq!(runs, 20_000.0);
}

#[test]
fn each_fault_of_a_row_has_its_own_latency() {
    let page = Desk::with_calls().page_of_calls("--target top,value --exhaustive");
    assert_starts(&rows(&page, "Causes of failures"), &["page-fault 192 49.0%"]);
    // One 24th for each latency from 1 to 24.
    assert_eq!(
        readouts(&page, "latency")[..7].join(", "),
        "0 steps: 0.00%, 1 step: 4.17%, 2 to 3 steps: 8.33%, 4 to 7 steps: 16.67%, 8 to 15 steps: 33.33%, \
         16 to 31 steps: 37.50%, 32 to 63 steps: 0.00%"
    );
}

#[test]
fn places_of_different_widths_have_their_own_bits() {
    let page = Desk::with_calls().page_of_calls("--target ebx,st0,value --exhaustive");
    // BL holds the exit code for the last 25 steps.
    let share = |bit| if bit < 8 { "50.00%" } else { "0.00%" };
    let expected: Vec<_> = (0..32).map(|bit| format!("bit {bit}: {}", share(bit))).collect();
    assert_eq!(readouts(&page, "bits-reg"), expected);
    assert_eq!(readouts(&page, "bits-mem"), expected[..8]);
    assert!(!page.contains("bits-x87"));
}

#[test]
fn pruning_changes_no_chart() {
    let desk = Desk::with_calls();
    // The ids of rows differ, and so do the examples to replay.
    let figures = |page: &str, name| {
        let parts = chart(page, name).split("<button").map(|part| part.rsplit("</button>").next().unwrap());
        let html: String = parts.collect();
        html.split(r#"data-ids=""#).map(|part| part.split_once('"').unwrap().1).collect::<String>()
    };
    for options in [
        "--target top,value,reg",
        "--target top,value,esi,ebx --from 5 --to 40",
        "--target top,value,esi --model burst --bits 3",
        "--target top,value,ebx --bits 2 --from 20 --to 30",
        "--target top,value,esi --model stuck1",
        "--target top,value,reg --in _start,load",
        "--target top,value,reg --in idle --from 9",
    ] {
        let [pruned, whole] =
            ["", "--no-prune"].map(|prune| desk.page_of_calls(&format!("{options} --exhaustive {prune}")));
        for name in ["map", "functions", "bits-reg", "bits-mem", "causes", "latency"] {
            assert_eq!(figures(&pruned, name), figures(&whole, name), "{name} with {options}");
        }
    }
}

#[test]
fn only_the_steps_of_the_chosen_functions_count() {
    let page = Desk::with_calls().page_of_calls("--target top --in _start,load --exhaustive");
    assert_starts(&rows(&page, FUNCTIONS), &["_start 16 66.7% 0 40 40.00%", "load 8 33.3% 0 24 33.33%"]);
    let crashes = between(chart(&page, "map"), r#"class="crash" d=""#, "\"");
    assert_eq!(crashes.collect::<Vec<_>>(), ["M0 0v-4h1V0M22 0v-4h2V0"]);
    assert!(words(&page).contains("in top , during _start, load"));
}

#[test]
fn with_too_many_calls_the_functions_are_left_out() {
    let desk = Desk::new();
    let busy = CALLS.replace("_start:", "_start: mov ecx, 1100000\n.again: call load\nloop .again\n");
    std::fs::write(
        desk.path("calls.asm"),
        busy.replace("[value + esi]", "5").replace("mov eax", "add bl, [value]\nmov eax"),
    )
    .unwrap();
    let page = words(&desk.page_of_calls("--target value --exhaustive"));
    assert!(
        page.contains("by function Not drawn") && page.contains("from one function to another more than")
    );
    assert!(page.contains("Most vulnerable place value") && !page.contains("Most vulnerable function"));

    let page = words(&desk.page_of_calls("--target value --in _start,load --exhaustive"));
    assert!(page.contains("by function Not drawn") && page.contains("each row is drawn at its last"));
}

#[test]
fn a_result_counts_for_the_instruction_that_wrote_it() {
    let page = Desk::with_calls().page_of_calls("--model result --target ebx --exhaustive");
    assert_starts(&rows(&page, FUNCTIONS), &["load 8 100.0% 8 8 100.00%"]);
    assert_starts(&rows(&page, "Most vulnerable source lines"), &["calls.asm:15 "]);
    let map = chart(&page, "map");
    assert_eq!(between(map, "<g ", "</g>").count(), 1);
    assert_eq!(between(map, r#"class="sdc" d=""#, "\"").collect::<Vec<_>>(), ["M24 0v-4h1V0"]);
    assert!(page.contains("failures, in bits written") && page.contains("the line that wrote it"));
}

#[test]
fn the_way_of_judging_is_told_with_what_it_let_pass() {
    let desk = Desk::new();
    desk.run("campaign sum --ecc none --target total --exhaustive -o strict.db");
    desk.run("campaign sum --ecc none --target total --exhaustive --ignore sum -o lenient.db");
    let page = desk.page("strict.db lenient.db");
    assert!(words(&page).contains("The campaigns differ in --ignore"));
    let outcomes = rows(&page, "<h2>Outcomes");
    let [strict, lenient] = [0, 1].map(|row| outcomes[row].split(' ').collect::<Vec<_>>());
    assert!(
        strict[1] != "0" && strict[8] == "0" && lenient[1] == "0" && lenient[8] == strict[1],
        "{outcomes:?}"
    );
    assert!(words(&desk.page("lenient.db")).contains("judged without the ignored lines"));
}

#[test]
fn rows_of_an_earlier_release_are_not_taken_for_knowledge() {
    let desk = Desk::new();
    let mut plan = Plan::default();
    (plan.schemes, plan.targets) = (vec![Scheme::None], vec!["top".parse().unwrap()]);
    let campaign = Campaign::new(Subject::new(assembled("calls", CALLS)), plan).unwrap();
    let page = |name: &str, old: usize| {
        let forget = |row: &mut Experiment| (row.function, row.cause, row.latency) = (None, None, None);
        desk.store_edited(name, &campaign, |rows| rows[..old].iter_mut().for_each(forget));
        words(&desk.page(name))
    };

    let old = page("old.db", 1000);
    assert!(old.contains("by function Not drawn") && old.contains("Causes and latency Not drawn"), "{old}");
    assert!(old.contains("Vulnerability by bit"));
    let mixed = page("mixed.db", 750);
    assert!(mixed.contains("The function is unknown for 75.0% of the faults"), "{mixed}");
    assert_eq!(mixed.matches("stored without cause or latency").count(), 2);
    assert!(!mixed.contains("Most vulnerable function"));
    let new = page("new.db", 0);
    assert!(new.contains("Most vulnerable function idle") && !new.contains("earlier release"));
}
