//! Fits a picture into the terminal, whose cells show two pixels each, one above the other.

use std::ops::Range;

use syndrome_vm::devices::{Cell, Picture, Screen};

use super::Size;
use super::paint::{Rgb, Spot};

/// The pixels of a character, each way.
const GLYPH: usize = 8;

pub fn spots(screen: &Screen, (width, height): Size) -> Vec<Vec<Spot>> {
    let mut picture = screen.picture();
    let is_illegible = 2 * width <= picture.width;
    let letters = if is_illegible { take_letters(screen, &mut picture, (width, height)) } else { Vec::new() };
    let half = |column: usize, line: usize| {
        blend(&picture, span(column, width, picture.width), span(line, 2 * height, picture.height))
    };
    let spot = |column, row: usize| Spot {
        character: '▀',
        foreground: half(column, 2 * row),
        background: half(column, 2 * row + 1),
    };
    let mut spots: Vec<Vec<_>> =
        (0..height).map(|row| (0..width).map(|column| spot(column, row)).collect()).collect();
    for ((column, row), letter) in letters {
        if let Some(spot) = spots.get_mut(row).and_then(|row| row.get_mut(column)) {
            *spot = letter;
        }
    }
    spots
}

/// Wipes the text off the picture, and says where the terminal's own letters stand in for it.
fn take_letters(
    screen: &Screen,
    picture: &mut Picture,
    (width, height): Size,
) -> Vec<((usize, usize), Spot)> {
    let is_letter = |cell: &Cell| cell.code.is_ascii_graphic();
    let (mut letters, mut free_row) = (Vec::new(), 0);
    for (row, cells) in screen.rows().enumerate().filter(|(_, cells)| cells.iter().any(is_letter)) {
        let small_row = free_row.max(GLYPH * row * height / picture.height);
        free_row = small_row + 1;
        // The letters of a phrase stay together: the last one's column, here and there.
        let mut last: Option<(usize, usize)> = None;
        for (column, cell) in cells.iter().enumerate().filter(|(_, cell)| is_letter(cell)) {
            let small_column = match last {
                Some((last, small)) if column - last <= 2 => small + column - last,
                _ => GLYPH * column * width / picture.width,
            };
            last = Some((column, small_column));
            letters.push(((small_column, small_row), cell.into()));
            for line in GLYPH * row..GLYPH * (row + 1) {
                picture.pixels[line * picture.width + GLYPH * column..][..GLYPH].fill(cell.background);
            }
        }
    }
    letters
}

/// The pixels of a large picture that one of a small picture stands for, in one direction.
fn span(index: usize, small: usize, large: usize) -> Range<usize> {
    let start = index * large / small;
    start..((index + 1) * large / small).max(start + 1)
}

/// The mean of some pixels, unless one of them stands out alone, as a flipped bit does.
fn blend(picture: &Picture, columns: Range<usize>, lines: Range<usize>) -> Rgb {
    let Picture { pixels, width, .. } = picture;
    let first = lines.start * width + columns.start;
    let plain = vec![pixels[first]; columns.len()];
    if lines.clone().all(|line| pixels[line * width..][columns.clone()] == plain) {
        return pixels[first];
    }
    let places: Vec<_> =
        lines.flat_map(|line| columns.clone().map(move |column| line * width + column)).collect();
    let stands_out = |&&place: &&usize| {
        let around = [place.wrapping_sub(1), place + 1, place.wrapping_sub(*width), place + width];
        around.iter().all(|&other| pixels.get(other) != Some(&pixels[place]))
    };
    let mut odd = places.iter().filter(stands_out);
    if let (Some(&place), None) = (odd.next(), odd.next()) {
        return pixels[place];
    }
    // Light adds up roughly by the squares of these numbers.
    let light =
        |part: usize| places.iter().map(|&place| usize::from(pixels[place][part]).pow(2)).sum::<usize>();
    [0, 1, 2].map(|part| (light(part) / places.len()).isqrt() as u8)
}
