//! The filters of a query: `v:` exact, `g:` a pattern, `n:` a range, `u:` not set.

use std::ops::{Bound, RangeBounds};

use jiff::Timestamp;
use mimic_model::automation::glob;
use mimic_model::{TagType, quote};

use super::arguments::Take;
use crate::{Data, Outcome};

type Range = (Bound<f64>, Bound<f64>);

pub(super) enum Filter {
    Exact(Data),
    Pattern(Box<dyn Fn(&str) -> bool>),
    Within(Range),
    Unset,
}

/// A time counts in seconds since 1970.
fn number(data: &Data) -> Option<f64> {
    match data {
        Data::Time(time) => Some(time.as_millisecond() as f64 / 1e3),
        Data::Text(text) => text.split_whitespace().next()?.parse().ok(),
        other => other.value()?.as_number(),
    }
}

fn range(text: &str) -> Option<Range> {
    let (mut range, mut rest) = ((Bound::Unbounded, Bound::Unbounded), text.trim());
    while !rest.is_empty() {
        let after = rest.trim_start_matches(['<', '>', '=']);
        let (relation, limit);
        (relation, (limit, rest)) = (
            &rest[..rest.len() - after.len()],
            after.split_at(after.find(['<', '>', '=']).unwrap_or(after.len())),
        );
        let limit = limit.trim().parse().ok().filter(|limit: &f64| limit.is_finite())?;
        match relation {
            ">=" => range.0 = Bound::Included(limit),
            ">" => range.0 = Bound::Excluded(limit),
            "<=" => range.1 = Bound::Included(limit),
            "<" => range.1 = Bound::Excluded(limit),
            "=" | "" => range = (Bound::Included(limit), Bound::Included(limit)),
            _ => return None,
        }
    }
    Some(range).filter(|_| !text.trim().is_empty())
}

/// Anything without one of the four marks is an exact value.
impl Take for Filter {
    fn take(data: Data, _: Timestamp) -> Outcome<Self> {
        let Data::Text(text) = &data else { return Ok(Self::Exact(data)) };
        Ok(match text.split_once(':') {
            Some(("v", exact)) => Self::Exact(exact.into()),
            Some(("g", pattern)) => Self::Pattern(Box::new(glob(pattern))),
            Some(("n", limits)) => Self::Within(
                range(limits)
                    .ok_or_else(|| format!("{} is not a range such as n:>=10<20", quote(text)))?,
            ),
            Some(("u", _)) => Self::Unset,
            _ => Self::Exact(data),
        })
    }
}

impl Filter {
    pub(super) fn admits(&self, field: &Data) -> bool {
        match (self, field.value()) {
            (Self::Unset, value) => value.is_none_or(|value| value == "".into()),
            (_, None) => false,
            (Self::Pattern(fits), Some(value)) => fits(&value.to_string()),
            (Self::Within(range), _) => number(field).is_some_and(|number| range.contains(&number)),
            (Self::Exact(wanted), Some(value)) => {
                let kind = if value.tag_type() == TagType::Int {
                    TagType::Float
                } else {
                    value.tag_type()
                };
                wanted.value().is_some_and(|it| {
                    it.same_as(&value) || it.convert(kind).is_ok_and(|it| it.same_as(&value))
                })
            }
        }
    }

    /// For a filter of times: the earliest and the latest that it can admit.
    pub(super) fn reach(&self) -> [Timestamp; 2] {
        let end = |bound: Bound<f64>, spare: f64, open: Timestamp| match bound {
            Bound::Included(limit) | Bound::Excluded(limit) => {
                Timestamp::from_second((limit + spare) as i64).unwrap_or(open)
            }
            Bound::Unbounded => open,
        };
        let (from, to) = if let Self::Within(range) = self {
            *range
        } else {
            (Bound::Unbounded, Bound::Unbounded)
        };
        [end(from, -1.0, Timestamp::MIN), end(to, 2.0, Timestamp::MAX)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mark_admits_what_it_says() {
        let fields: [Data; 6] =
            [10i64.into(), 19.5.into(), 20i64.into(), "Pump 1".into(), "".into(), Data::Nothing];
        for (filter, expected) in [
            ("n:>=10<20", vec![0, 1]),
            ("n: > 10 <= 20", vec![1, 2]),
            ("n:20", vec![2]),
            ("v:10", vec![0]),
            ("v:19.50", vec![1]),
            ("Pump 1", vec![3]),
            ("g:P*?", vec![3]),
            ("g:1*", vec![0, 1]),
            ("u:", vec![4, 5]),
        ] {
            let parsed = Filter::take(filter.into(), Timestamp::UNIX_EPOCH).unwrap();
            let admitted: Vec<_> =
                (0..fields.len()).filter(|&at| parsed.admits(&fields[at])).collect();
            assert_eq!(admitted, expected, "{filter}");
        }
        for wrong in ["n:", "n:>", "n:=>1", "n:<a", "n:<inf"] {
            assert!(Filter::take(wrong.into(), Timestamp::UNIX_EPOCH).is_err(), "{wrong}");
        }
    }
}
