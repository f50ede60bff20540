//! Word classes by the exchange algorithm (Kneser and Ney 1993): each word in turn moves to the
//! class that most raises the likelihood of a class bigram model.

use hashbrown::HashMap;
use mori_text::Sentences;

const MOST_PASSES: usize = 12;

/// For each word, its neighbours on one side with their counts.
type Neighbours = Vec<Vec<(u32, u32)>>;

struct Exchange {
    /// One more than the classes: the last is the edge of a sentence, and never changes.
    width: usize,
    classes: Vec<u32>,
    sizes: Vec<u32>,
    /// Class bigram counts by first class, and again by second.
    pairs: [Vec<u32>; 2],
    small_entropies: Vec<f64>,
}

/// A class below `count` for each word of the text's vocabulary.
pub fn word_classes(text: &Sentences, count: usize) -> Vec<u32> {
    let (words, count) = (text.vocabulary().len(), count.clamp(1, 4096));
    let neighbours = neighbours(text);
    let frequency = |word: usize| neighbours[0][word].iter().map(|&(_, count)| count).sum::<u32>();
    let mut order: Vec<usize> = (0..words).collect();
    order.sort_by_cached_key(|&word| std::cmp::Reverse(frequency(word)));

    let width = count + 1;
    let small_entropies =
        (0..1 << 14).map(|count| f64::from(count) * f64::from(count.max(1)).ln()).collect();
    let pairs = [vec![0; width * width], vec![0; width * width]];
    let mut exchange = Exchange {
        width,
        classes: vec![count as u32; words + 1],
        sizes: vec![0; width],
        pairs,
        small_entropies,
    };
    order
        .iter()
        .enumerate()
        .for_each(|(rank, &word)| exchange.classes[word] = rank.min(count - 1) as u32);
    for (word, before) in neighbours[0].iter().enumerate() {
        let class = exchange.classes[word] as usize;
        exchange.sizes[class] += frequency(word);
        before.iter().for_each(|&(other, count)| {
            exchange.change(exchange.classes[other as usize] as usize, class, count as i32)
        });
    }
    for _ in 0..MOST_PASSES {
        let moved = order.iter().filter(|&&word| exchange.reassign(word, &neighbours)).count();
        if moved <= words / 100 {
            break;
        }
    }
    exchange.classes.truncate(words);
    exchange.classes
}

/// The words before each word, and those after it. The edge of a sentence is one more word.
fn neighbours(text: &Sentences) -> [Neighbours; 2] {
    let edge = text.vocabulary().len() as u32;
    let mut counts = HashMap::<(u32, u32), u32>::new();
    for sentence in text.iter() {
        let words = sentence.iter().map(|word| word.0);
        [edge]
            .into_iter()
            .chain(words.clone())
            .zip(words.chain([edge]))
            .for_each(|pair| *counts.entry(pair).or_default() += 1);
    }
    let mut neighbours = [vec![Vec::new(); edge as usize + 1], vec![Vec::new(); edge as usize + 1]];
    for ((first, second), count) in counts {
        neighbours[0][second as usize].push((first, count));
        neighbours[1][first as usize].push((second, count));
    }
    neighbours
}

impl Exchange {
    /// What `count · ln count` gains when `added` joins the count.
    #[inline]
    fn gain(&self, count: u32, added: u32) -> f64 {
        let entropy = |count: u32| {
            self.small_entropies
                .get(count as usize)
                .copied()
                .unwrap_or_else(|| f64::from(count) * f64::from(count).ln())
        };
        entropy(count + added) - entropy(count)
    }

    fn change(&mut self, first: usize, second: usize, by: i32) {
        for (pairs, at) in
            self.pairs.iter_mut().zip([first * self.width + second, second * self.width + first])
        {
            pairs[at] = pairs[at].wrapping_add_signed(by);
        }
    }

    /// Moves a word to its best class, and says whether that is another one.
    fn reassign(&mut self, word: usize, neighbours: &[Neighbours; 2]) -> bool {
        // The classes before it and after it, apart from the word itself.
        let around = neighbours.each_ref().map(|side| {
            let mut by_class = vec![0; self.width];
            let others = side[word].iter().filter(|&&(other, _)| other as usize != word);
            others.for_each(|&(other, count)| {
                by_class[self.classes[other as usize] as usize] += count
            });
            by_class
        });
        let frequency: u32 = neighbours[0][word].iter().map(|&(_, count)| count).sum();
        let repeats = frequency - around[0].iter().sum::<u32>();
        let present =
            |side: usize| around[side].iter().copied().enumerate().filter(|&(_, count)| count > 0);
        let place = |exchange: &mut Self, class: usize, sign: i32| {
            present(0)
                .for_each(|(other, count)| exchange.change(other, class, sign * count as i32));
            present(1)
                .for_each(|(other, count)| exchange.change(class, other, sign * count as i32));
            exchange.change(class, class, sign * repeats as i32);
            exchange.sizes[class] =
                exchange.sizes[class].wrapping_add_signed(sign * frequency as i32);
        };

        let old = self.classes[word] as usize;
        place(self, old, -1);
        let own_gain = |class: usize| {
            // A class's pair with itself gains from both sides at once, not from each alone.
            let (inner, before, after) =
                (self.pairs[0][class * self.width + class], around[0][class], around[1][class]);
            self.gain(inner, before + after + repeats)
                - self.gain(inner, before)
                - self.gain(inner, after)
                - 2.0 * self.gain(self.sizes[class], frequency)
        };
        let mut gains: Vec<f64> = (0..self.width - 1).map(own_gain).collect();
        for side in 0..2 {
            for (other, count) in present(side) {
                gains
                    .iter_mut()
                    .zip(&self.pairs[side][other * self.width..])
                    .for_each(|(gain, &pair)| *gain += self.gain(pair, count));
            }
        }
        let new = (0..gains.len())
            .fold(old, |best, class| if gains[class] > gains[best] + 1e-9 { class } else { best });
        place(self, new, 1);
        self.classes[word] = new as u32;
        new != old
    }
}
