//! Finite fields of prime-power order.

/// The field of p^e elements. An element's digits in base p are the coefficients of a polynomial in
/// x, and x^e equals the smallest element for which the powers of x give every non-zero element.
pub(super) struct Field {
    prime: usize,
    /// The powers of x, from the 0th.
    powers: Vec<usize>,
    logarithms: Vec<usize>,
}

/// The prime of which `order` is a power, if there is one.
pub(crate) fn characteristic(order: usize) -> Option<usize> {
    let factor = (2..=order.isqrt()).find(|&factor| order.is_multiple_of(factor));
    let prime = factor.unwrap_or(order);
    (order > 1 && prime.pow(order.ilog(prime)) == order).then_some(prime)
}

impl Field {
    pub fn new(order: usize) -> Option<Self> {
        let prime = characteristic(order)?;
        let highest = order / prime;
        let powers = (1..order).find_map(|overflow| {
            let times_x = |&a: &usize| {
                let next = combine(prime, a % highest * prime, a / highest, overflow);
                (next != 1).then_some(next)
            };
            let powers: Vec<_> = std::iter::successors(Some(1), times_x)
                .take(order)
                .collect();
            (powers.len() == order - 1).then_some(powers)
        })?;
        let mut logarithms = vec![0; order];
        for (logarithm, &power) in powers.iter().enumerate() {
            logarithms[power] = logarithm;
        }
        Some(Self {
            prime,
            powers,
            logarithms,
        })
    }

    /// `a * b + c`.
    pub fn multiply_add(&self, a: usize, b: usize, c: usize) -> usize {
        if a == 0 || b == 0 {
            return c;
        }
        let product = self.powers[(self.logarithms[a] + self.logarithms[b]) % self.powers.len()];
        combine(self.prime, c, 1, product)
    }
}

/// `a + times * b`, digit by digit.
fn combine(prime: usize, mut a: usize, times: usize, mut b: usize) -> usize {
    let (mut sum, mut place) = (0, 1);
    while a > 0 || b > 0 {
        sum += (a % prime + times * (b % prime)) % prime * place;
        (a, b, place) = (a / prime, b / prime, place * prime);
    }
    sum
}
