//! The commonest shapes of the lines that no rule took, in bounded memory.

use hashbrown::HashMap;

/// How many shapes are counted at once. When there are more, the rarer half is forgotten.
const KEPT: usize = 4096;
const SHOWN: usize = 10;
const WIDTH: usize = 100;

#[derive(Default)]
pub struct Shapes {
    counts: HashMap<String, u64>,
    shape: String,
}

impl Shapes {
    /// Counts a message, with `#` for each word that has a digit.
    pub fn add(&mut self, message: &str) {
        self.shape.clear();
        for piece in message.trim().split_inclusive(|c: char| !c.is_alphanumeric()) {
            let (word, end) = piece.split_at(piece.trim_end_matches(|c: char| !c.is_alphanumeric()).len());
            if !word.contains(|c: char| c.is_ascii_digit()) {
                self.shape.push_str(word);
            } else if self.shape.ends_with(['-', ':', '.', ',', '+'])
                && self.shape[..self.shape.len() - 1].ends_with('#')
            {
                // A time or an address is one word.
                self.shape.pop();
            } else {
                self.shape.push('#');
            }
            self.shape.push_str(end);
            if self.shape.len() > WIDTH {
                self.shape.truncate(self.shape.floor_char_boundary(WIDTH));
                break;
            }
        }
        if !self.shape.is_empty() {
            *self.counts.entry_ref(&self.shape).or_default() += 1;
        }
        if self.counts.len() > KEPT {
            self.counts = self.take_commonest(KEPT / 2).into_iter().collect();
        }
    }

    pub fn finish(mut self) -> Vec<(String, u64)> {
        self.take_commonest(SHOWN)
    }

    fn take_commonest(&mut self, most: usize) -> Vec<(String, u64)> {
        let mut shapes: Vec<_> = self.counts.drain().collect();
        shapes.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        shapes.truncate(most);
        shapes
    }
}
