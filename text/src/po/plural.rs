//! The `Plural-Forms` of a header: a formula in C's notation, from a count to a form.

use std::str::FromStr;

/// Keeps a formula of nothing but brackets from exhausting the stack.
const MAX_DEPTH: usize = 100;
/// From the loosest to the tightest. An operator comes before any that is a prefix of it.
const OPERATORS: [&[&str]; 6] =
    [&["||"], &["&&"], &["==", "!="], &["<=", ">=", "<", ">"], &["+", "-"], &["*", "/", "%"]];

/// How a language chooses among its plural forms. The default is English's way.
///
/// ```
/// let forms: mori_text::po::PluralForms = "nplurals=3; plural=n==0 ? 0 : n==1 ? 1 : 2;".parse()?;
/// assert_eq!((forms.count(), forms.form(1)?, forms.form(7)?), (3, 1, 2));
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PluralForms {
    count: usize,
    formula: String,
}

impl Default for PluralForms {
    fn default() -> Self {
        Self { count: 2, formula: "n!=1".into() }
    }
}

impl FromStr for PluralForms {
    type Err = String;

    fn from_str(field: &str) -> Result<Self, String> {
        let field: String = field.split_whitespace().collect();
        let value = |name: &str| field.split(';').find_map(|part| part.strip_prefix(name));
        let count = value("nplurals=").and_then(|count| count.parse().ok());
        let (count, formula) =
            count.zip(value("plural=")).ok_or("Plural-Forms needs nplurals=N; plural=FORMULA")?;
        let forms = Self { count, formula: formula.to_owned() };
        forms.form(1).map(|_| forms)
    }
}

impl PluralForms {
    /// The number of forms.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The index of the form for `n` things. The error is a cause.
    pub fn form(&self, n: u64) -> Result<usize, String> {
        let mut formula = Formula { rest: &self.formula, n };
        let form = formula.conditional(0).filter(|_| formula.rest.is_empty());
        let form = form.ok_or("the formula of Plural-Forms cannot be read")?;
        usize::try_from(form).ok().filter(|&form| form < self.count).ok_or_else(|| {
            format!("Plural-Forms has {} forms, but gives form {form} for {n}", self.count)
        })
    }
}

/// Evaluates a formula as it reads it.
struct Formula<'a> {
    rest: &'a str,
    n: u64,
}

impl Formula<'_> {
    fn take(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn conditional(&mut self, depth: usize) -> Option<u64> {
        let condition = self.binary(0, depth)?;
        if !self.take("?") {
            return Some(condition);
        }
        let then = self.conditional(depth + 1)?;
        let otherwise = self.take(":").then(|| self.conditional(depth + 1))??;
        Some(if condition != 0 { then } else { otherwise })
    }

    fn binary(&mut self, level: usize, depth: usize) -> Option<u64> {
        let Some(operators) = OPERATORS.get(level) else { return self.operand(depth) };
        let mut left = self.binary(level + 1, depth)?;
        while let Some(&operator) = operators.iter().find(|operator| self.take(operator)) {
            let right = self.binary(level + 1, depth)?;
            left = match operator {
                "||" => u64::from(left != 0 || right != 0),
                "&&" => u64::from(left != 0 && right != 0),
                "==" => u64::from(left == right),
                "!=" => u64::from(left != right),
                "<=" => u64::from(left <= right),
                ">=" => u64::from(left >= right),
                "<" => u64::from(left < right),
                ">" => u64::from(left > right),
                "+" => left.wrapping_add(right),
                "-" => left.wrapping_sub(right),
                "*" => left.wrapping_mul(right),
                // Both branches of `?:` are evaluated, so dividing by zero cannot be an error.
                "/" => left.checked_div(right).unwrap_or(0),
                _ => left.checked_rem(right).unwrap_or(0),
            };
        }
        Some(left)
    }

    fn operand(&mut self, depth: usize) -> Option<u64> {
        if depth > MAX_DEPTH {
            None
        } else if self.take("n") {
            Some(self.n)
        } else if self.take("!") {
            self.operand(depth + 1).map(|value| u64::from(value == 0))
        } else if self.take("(") {
            self.conditional(depth + 1).filter(|_| self.take(")"))
        } else {
            let length = self.rest.bytes().take_while(u8::is_ascii_digit).count();
            let (digits, rest) = self.rest.split_at(length);
            self.rest = rest;
            digits.parse().ok()
        }
    }
}
