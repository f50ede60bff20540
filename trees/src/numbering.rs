//! The states of a construction, numbered as they are met.

use std::hash::Hash;

use hashbrown::HashMap;

/// Gives each key the next number. Going through the numbers visits every key, new ones too.
#[derive(Clone, Debug)]
pub(crate) struct Numbering<K> {
    numbers: HashMap<K, u32>,
    keys: Vec<K>,
}

impl<K> Default for Numbering<K> {
    fn default() -> Self {
        Self { numbers: HashMap::new(), keys: Vec::new() }
    }
}

impl<K: Hash + Eq + Clone> Numbering<K> {
    pub(crate) fn number(&mut self, key: K) -> usize {
        *self.numbers.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() as u32 - 1
        }) as usize
    }

    /// The number, and whether it is new.
    pub(crate) fn insert(&mut self, key: K) -> (usize, bool) {
        let count = self.len();
        let number = self.number(key);
        (number, number == count)
    }

    pub(crate) fn get(&self, key: &K) -> Option<usize> {
        self.numbers.get(key).map(|&number| number as usize)
    }

    pub(crate) fn keys(&self) -> &[K] {
        &self.keys
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }
}

/// Calls `visit` with every list that has, at each position, a number below the size there.
pub(crate) fn for_each_tuple<E>(
    sizes: &[usize],
    mut visit: impl FnMut(&[usize]) -> Result<(), E>,
) -> Result<(), E> {
    if sizes.contains(&0) {
        return Ok(());
    }
    let mut tuple = vec![0; sizes.len()];
    loop {
        visit(&tuple)?;
        let Some(position) = (0..sizes.len()).rfind(|&at| tuple[at] + 1 < sizes[at]) else {
            return Ok(());
        };
        tuple[position] += 1;
        tuple[position + 1..].fill(0);
    }
}
