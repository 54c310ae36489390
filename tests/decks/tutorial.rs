//! Follows docs/tutorial.md as a reader would.

use crate::common::Folder;

/// A `spice` block is the file that the text before it names last, and an `sh` block holds commands. The `text` block after
/// those must agree with what they print: word for word, and numbers within 1 %.
#[test]
fn the_tutorial_works_as_written() {
    let (page, folder) = (include_str!("../../docs/tutorial.md"), Folder::with(&[]));
    let (parts, mut printed, mut commands) = (page.split("```").collect::<Vec<_>>(), String::new(), 0);
    for (prose, block) in parts.chunks_exact(2).map(|pair| (pair[0], pair[1])) {
        match block.split_once('\n').unwrap() {
            ("spice", deck) => {
                folder.write(prose.split('`').rfind(|word| word.ends_with(".sp")).unwrap(), deck.as_bytes())
            }
            ("sh", lines) => {
                printed.clear();
                for line in lines.lines() {
                    let (command, remark) =
                        line.strip_prefix("heaviside ").unwrap().split_once(" # ").unwrap_or((&line[10..], ""));
                    let done = folder.run(&command.trim().replace('\'', ""));
                    assert_eq!(done.status, i32::from(remark.contains("status 1")), "{line}\n{}{}", done.out, done.err);
                    assert!(!done.err.contains("warning"), "{line}\n{}", done.err);
                    (printed, commands) = (printed + &done.out, commands + 1);
                }
            }
            ("text", shown) => {
                let is_same = |(a, b): (&str, &str)| {
                    a == b
                        || a.parse::<f64>()
                            .ok()
                            .zip(b.parse::<f64>().ok())
                            .is_some_and(|(a, b)| (a / b - 1.0).abs() < 0.01)
                };
                let is_printed = |line: &str| {
                    let words = || line.split_whitespace().take_while(|&word| word != "…");
                    printed
                        .lines()
                        .any(|other| words().zip(other.split_whitespace().chain(std::iter::repeat(""))).all(is_same))
                };
                shown.lines().for_each(|line| assert!(is_printed(line), "`{line}` is not in:\n{printed}"));
            }
            _ => {}
        }
    }
    assert!(commands > 5 && ["wire.png", "check.html", "sweep.png"].iter().all(|name| folder.path(name).exists()));
}
