//! The 53 hatch patterns, each eight pixels square. They are our own drawings after the Windows names.

use mimic_model::Color;
use mimic_model::display::Hatch;

use crate::Bitmap;

pub(super) fn tile(hatch: Hatch, lines: Color, ground: Color) -> Bitmap {
    Bitmap::from_colors(
        8,
        8,
        (0..64).map(|at| if is_inked(hatch, at % 8, at / 8) { lines } else { ground }),
    )
}

/// The order in which pixels darken as a percentage rises, spread as evenly as can be.
fn dither_rank(x: u8, y: u8) -> u8 {
    (0..3).fold(0, |rank, bit| rank << 2 | ((x ^ y) >> bit & 1) << 1 | y >> bit & 1)
}

fn is_inked(hatch: Hatch, x: u8, y: u8) -> bool {
    use Hatch::*;
    let (down, up) = ((8 + x - y) % 8, (x + y + 1) % 8);
    let percent = |percent: u16| u16::from(dither_rank(x, y)) * 100 + 50 < percent * 64;
    let rows = |rows: u64| rows >> (63 - (8 * y + x)) & 1 == 1;
    let every = |value: u8, period: u8| value.is_multiple_of(period);
    match hatch {
        Horizontal => y == 0,
        Vertical => x == 0,
        ForwardDiagonal => down == 0,
        BackwardDiagonal => up == 0,
        Cross => x == 0 || y == 0,
        DiagonalCross => down == 0 || up == 0,
        Percent5 => percent(4),
        Percent10 => percent(10),
        Percent20 => percent(19),
        Percent25 => percent(25),
        Percent30 => percent(31),
        Percent40 => percent(38),
        Percent50 => percent(50),
        Percent60 => percent(62),
        Percent70 => percent(69),
        Percent75 => percent(75),
        Percent80 => percent(81),
        Percent90 => percent(90),
        LightDownwardDiagonal => every(down, 4),
        LightUpwardDiagonal => every(up, 4),
        DarkDownwardDiagonal => down % 4 < 2,
        DarkUpwardDiagonal => up % 4 < 2,
        WideDownwardDiagonal => down < 3,
        WideUpwardDiagonal => up < 3,
        LightVertical => every(x, 4),
        LightHorizontal => every(y, 4),
        NarrowVertical => every(x, 2),
        NarrowHorizontal => every(y, 2),
        DarkVertical => x % 4 < 2,
        DarkHorizontal => y % 4 < 2,
        DashedDownwardDiagonal => every(down, 4) && y < 4,
        DashedUpwardDiagonal => every(up, 4) && y < 4,
        DashedHorizontal => every(y, 4) && x / 4 == y / 4,
        DashedVertical => every(x, 4) && x / 4 == y / 4,
        SmallConfetti => x == [0, 4, 1, 6, 3, 7, 2, 5][usize::from(y)],
        LargeConfetti => rows(0x60_66_06_30_33_03_D8_D8),
        Zigzag => y % 4 == x.min(7 - x),
        Wave => y % 4 == [2, 2, 1, 0, 0, 0, 1, 2][usize::from(x)],
        DiagonalBrick => up == 0 || (down == 0 && x >= 4),
        HorizontalBrick => every(y, 4) || x == y / 4 * 4,
        Weave => rows(0x88_50_22_05_88_14_22_41) || (x, y) == (5, 1),
        Plaid => {
            if y < 4 {
                every(x + y, 2)
            } else {
                x < 4
            }
        }
        Divot => rows(0x00_20_10_20_00_02_04_02),
        DottedGrid => (x == 0 || y == 0) && every(x + y, 2),
        DottedDiamond => (down == 0 || up == 1) && every(y, 2),
        Shingle => rows(0x81_42_24_18_06_01_01_80),
        Trellis => every(y, 2) || every((x + y) / 2, 2),
        Sphere => rows(0x70_98_F8_F8_77_09_8F_8F),
        SmallGrid => every(x, 4) || every(y, 4),
        SmallCheckerboard => every(x / 2 + y / 2, 2),
        LargeCheckerboard => every(x / 4 + y / 4, 2),
        OutlinedDiamond => x.abs_diff(4) + y.abs_diff(4) == 4,
        SolidDiamond => x.abs_diff(3) + y.abs_diff(3) <= 3,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_53_patterns_all_differ() {
        let tiles: std::collections::HashSet<_> = Hatch::ALL
            .iter()
            .map(|&hatch| tile(hatch, Color::BLACK, Color::WHITE).pixels)
            .collect();
        assert_eq!(tiles.len(), 53);
    }
}
