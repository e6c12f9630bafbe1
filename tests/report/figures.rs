//! The page's figures, against those worked out by hand.

use crate::{Desk, EXACT, assert_starts, between, chart, exact_campaign, guest, rows, words};

#[test]
fn variables_and_lines_are_ranked_by_their_exposure() {
    let desk = Desk::new();
    desk.run(&format!("{EXACT} --ecc none -o a.db"));
    let page = desk.page("a.db");
    let variables = rows(&page, "Most vulnerable variables");
    assert_starts(&variables, &["late ", "early "]);
    assert!(variables[0].contains(" 88 84.6% ") && variables[1].contains(" 16 15.4% "), "{variables:?}");
    assert_starts(
        &rows(&page, "Most vulnerable source lines"),
        &["guest.asm:10 add bl, [late] 88 ", "guest.asm:8 mov bl, [early] 16 "],
    );
    // 104 of 32 cells × 13 steps.
    assert!(words(&page).contains("Faults that fail 25.00% an absolute count of 104"));
}

#[test]
fn the_map_spreads_each_experiment_over_its_steps() {
    let desk = Desk::new();
    desk.run(&format!("{EXACT} --ecc none -o a.db"));
    let page = desk.page("a.db");
    let failing: Vec<Vec<_>> = between(chart(&page, "map"), "<svg", "</svg>")
        .map(|band| between(band, r#"class="sdc" d=""#, "\"").collect())
        .collect();
    assert_eq!(failing, [vec!["M0 0v-4h2V0"], vec!["M0 0v-4h11V0"], vec![]]);
}

#[test]
fn registers_are_ranked() {
    let desk = Desk::new();
    desk.run("campaign guest.asm --target reg --exhaustive -o a.db");
    let registers = rows(&desk.page("a.db"), "Most vulnerable registers");
    // BL holds the exit code from its load after step 2 to the end.
    assert_starts(&registers, &["ebx 88 ", "eax "]);
}

#[test]
fn a_wide_word_is_named_for_all_its_variables() {
    let desk = Desk::new();
    desk.run(&format!("{EXACT} --ecc secded32 --bits 2 -o a.db"));
    assert_starts(&rows(&desk.page("a.db"), "Most vulnerable variables"), &["early, late, unused "]);
}

#[test]
fn places_of_different_widths_count_by_their_cells() {
    let desk = Desk::new();
    desk.run("campaign guest.asm --target ebx,late --ecc none --bits 2 --exhaustive -o a.db");
    let page = desk.page("a.db");
    // Every pair in `late` fails for 11 steps. So do the 220 of the 496 pairs in EBX that touch BL: 32 × 11 × 220/496.
    assert_starts(&rows(&page, "Most vulnerable variables"), &["late "]);
    assert!(rows(&page, "Most vulnerable variables")[0].contains(" 88 36.0% "));
    assert_starts(&rows(&page, "Most vulnerable registers"), &["ebx 156 64.0% "]);
    assert!(words(&page).contains("an absolute count of 244"));
}

#[test]
fn idling_halves_the_share_of_failures_but_not_their_count() {
    let desk = Desk::new();
    desk.run(&format!("{EXACT} --ecc none -o quick.db"));
    desk.run(&format!("{} --ecc none -o slow.db", EXACT.replace("guest", "slow")));
    let page = desk.page("quick.db slow.db");
    assert_starts(&rows(&page, "<h2>Outcomes"), &["quick 25.00% ", "slow 12.50% "]);
    assert_eq!(rows(&page, "Absolute failure counts"), ["quick 104 104 416 0%", "slow 104 1× 104 832 0%"]);
    assert_eq!(rows(&page, "Failures by place"), ["late 88 88", "early 16 16"]);
    assert!(words(&page).contains("Fewest failures No difference 104 in each"));
    assert!(!page.contains(r#"class="caution""#));
}

#[test]
fn a_winner_is_named_only_if_the_intervals_part() {
    let desk = Desk::new();
    desk.run("campaign guest.asm --target late --ecc none,secded --runs 200 -o clear.db");
    assert!(words(&desk.page("clear.db")).contains("Fewest failures secded 0 seen (under "));
    desk.run("campaign guest.asm --target early --ecc none --to 2 --runs 7 -o few.db");
    assert!(words(&desk.page("few.db")).contains("Most vulnerable place early 7 of only 7 failed runs"));
    desk.run("campaign guest.asm --target reg --ecc none,secded --runs 200 -o close.db");
    assert!(words(&desk.page("close.db")).contains("Fewest failures Too close to call"));
    assert!(words(&desk.page("clear.db close.db")).contains("The campaigns differ in --target"));
}

#[test]
fn each_example_replays_with_its_outcome() {
    let desk = Desk::new();
    desk.run("campaign sort --target reg --runs 500 -o a.db");
    let examples = rows(&desk.page("a.db"), "Failures to replay");
    assert!(examples.len() >= 4, "{examples:?}");
    for example in examples {
        let id = between(&example, "syndrome replay a.db ", " ").next().unwrap();
        let told = desk.command(&format!("replay a.db {id}")).assert().success().get_output().stderr.clone();
        let (told, words) = (String::from_utf8_lossy(&told), example.split(' ').collect::<Vec<_>>());
        assert!(told.contains(words[0]) && told.contains(words[2]), "{example}: {told}");
    }
}

#[test]
fn a_part_of_a_campaign_says_so() {
    let desk = Desk::new();
    desk.store("part.db", &exact_campaign(guest("guest")), 10);
    let page = words(&desk.page("part.db"));
    assert!(page.contains("part is unfinished: it has 10 of 126 experiments, and none for secded"), "{page}");
    assert!(!page.contains("an absolute count") && !page.contains("are exact"));
    assert!(
        page.contains("Faults that fail Not known yet between") && !page.contains("Most vulnerable"),
        "{page}"
    );

    desk.run("campaign guest.asm --runs 100 --shard 1/4 -o shard.db");
    assert!(words(&desk.page("shard.db")).contains("shard is shard 1/4: it has 25 of 100 experiments"));
}

#[test]
fn an_unused_stack_is_folded() {
    let desk = Desk::new();
    desk.run("campaign dos --ecc none --runs 300 -o a.db");
    let page = desk.page("a.db");
    let mut folded = between(&page, r#"class="band folded""#, "</span>");
    assert!(folded.any(|band| band.contains("0x1f000–0x1ff")), "{}", words(&page));
}

#[test]
fn every_kind_of_place_is_drawn() {
    let desk = Desk::new();
    for (index, (campaign, name)) in [
        ("sort", "(stack)"),
        ("sort --target code --ecc none", "shift_loop"),
        ("sort --target eip,eflags", "eflags"),
        ("sort --model skip", "skipped"),
        ("sort --target ram --ecc chipkill", "phys 0x"),
        ("dos --target mem", "message"),
        ("boot --target disk", "disk0 sector 0–1"),
    ]
    .into_iter()
    .enumerate()
    {
        desk.run(&format!("campaign {campaign} --runs 50 -o {index}.db"));
        let page = desk.page(&format!("{index}.db"));
        assert!(between(&page, "<figure", "</figure>").any(|map| words(map).contains(name)), "{campaign}");
        assert!(!page.contains("NaN") && !page.contains("inf%"), "{campaign}");
    }
}
