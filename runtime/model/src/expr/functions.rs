//! What expressions can call, beyond Rhai's standard library.

use jiff::Timestamp;
use rhai::{Dynamic, Engine, EvalAltResult};

use super::rhai_bridge::from_dynamic;
use crate::{Color, Value, format, quote};

pub(super) type Outcome<T> = Result<T, Box<EvalAltResult>>;

pub(super) fn register(engine: &mut Engine) {
    engine.register_type_with_name::<Timestamp>("time");
    register_arithmetic(engine);
    register_booleans_as_numbers(engine);
    register_maths(engine);
    register_time(engine);

    // Rhai's own would hold up whichever thread draws the display.
    engine.register_fn("sleep", |_: i64| -> Outcome<()> { Err("sleep is not available".into()) });
    engine.register_fn("sleep", |_: f64| -> Outcome<()> { Err("sleep is not available".into()) });

    engine.register_fn("is_on", is_on);
    engine.register_fn("number", number);
    engine.register_fn(
        "iif",
        |condition: Dynamic, yes: Dynamic, no: Dynamic| -> Outcome<Dynamic> {
            Ok(if is_on(condition)? { yes } else { no })
        },
    );
    engine.register_fn("format", |input: Dynamic, mask: &str| -> Outcome<String> {
        Ok(format::value(&value(input)?, mask))
    });
    engine.register_fn("bit", |input: Dynamic, index: i64| -> Outcome<bool> {
        let whole = value(input)?.as_integer().ok_or("bit needs a whole number")?;
        if (0..64).contains(&index) {
            Ok(whole >> index & 1 == 1)
        } else {
            Err("a bit is from 0 to 63".into())
        }
    });
    engine.register_fn("with_bit", |input: Dynamic, index: i64, on: Dynamic| -> Outcome<i64> {
        let whole = value(input)?.as_integer().ok_or("with_bit needs a whole number")? as i64;
        let mask = u32::try_from(index).ok().and_then(|index| 1i64.checked_shl(index));
        let mask = mask.ok_or("a bit is from 0 to 63")?;
        Ok(if is_on(on)? { whole | mask } else { whole & !mask })
    });
    register_lists(engine);
    engine.register_fn("any_on", |inputs: rhai::Array| -> Outcome<bool> {
        inputs.into_iter().try_fold(false, |any, input| Ok(any || is_on(input)?))
    });
    engine
        .register_fn("lookup", |key: Dynamic, rows: rhai::Array| lookup(key, rows, Dynamic::UNIT));
    engine.register_fn("lookup", lookup);
    engine.register_fn("mix", |first: &str, second: &str, share: Dynamic| -> Outcome<String> {
        Ok(first.parse::<Color>()?.mix(second.parse()?, number(share)?).to_string())
    });
    engine.register_fn(
        "rgba",
        |red: Dynamic, green: Dynamic, blue: Dynamic, alpha: Dynamic| -> Outcome<String> {
            Ok(Color([channel(red)?, channel(green)?, channel(blue)?, channel(alpha)?]).to_string())
        },
    );
    engine.register_fn("rgb", |red: Dynamic, green: Dynamic, blue: Dynamic| -> Outcome<String> {
        Ok(Color([channel(red)?, channel(green)?, channel(blue)?, 255]).to_string())
    });
}

pub(super) fn value(input: Dynamic) -> Outcome<Value> {
    Ok(from_dynamic(input)?.ok_or("there is no value")?)
}

/// Each gives one number for a list of them.
fn register_lists(engine: &mut Engine) {
    type Combine = fn(&[f64]) -> f64;
    let all: [(&str, Combine); 5] = [
        ("sum_of", |sorted| sorted.iter().sum()),
        ("mean_of", |sorted| sorted.iter().sum::<f64>() / sorted.len() as f64),
        ("median_of", |sorted| sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])),
        ("min_of", |sorted| sorted[0]),
        ("max_of", |sorted| sorted[sorted.len() - 1]),
    ];
    for (name, combine) in all {
        engine.register_fn(name, move |inputs: rhai::Array| -> Outcome<f64> {
            let mut numbers = inputs.into_iter().map(number).collect::<Outcome<Vec<_>>>()?;
            numbers.sort_by(f64::total_cmp);
            (!numbers.is_empty())
                .then(|| combine(&numbers))
                .ok_or_else(|| format!("{name} needs at least one value").into())
        });
    }
    engine.register_fn("all_on", |inputs: rhai::Array| -> Outcome<bool> {
        inputs.into_iter().try_fold(true, |all, input| Ok(all && is_on(input)?))
    });
}

fn is_on(input: Dynamic) -> Outcome<bool> {
    Ok(from_dynamic(input)?.is_some_and(|value| value.is_on()))
}

fn number(input: Dynamic) -> Outcome<f64> {
    let value = value(input)?;
    let number = value.convert(crate::TagType::Float).ok().and_then(|number| number.as_number());
    Ok(number.ok_or_else(|| format!("{} is not a number", quote(&value.to_string())))?)
}

fn channel(input: Dynamic) -> Outcome<u8> {
    Ok(number(input)?.round() as u8)
}

/// `rows` is a list of results, counted from 0, or a list of `[key, result]` pairs.
fn lookup(key: Dynamic, rows: rhai::Array, otherwise: Dynamic) -> Outcome<Dynamic> {
    let key = value(key)?;
    for (row, position) in rows.into_iter().zip(0i64..) {
        let (own_key, result) = match row.clone().into_array().map(<[Dynamic; 2]>::try_from) {
            Ok(Ok([own_key, result])) => (value(own_key)?, result),
            Ok(Err(_)) => return Err("a row of lookup is [key, result]".into()),
            Err(_) => (position.into(), row),
        };
        if own_key.same_as(&key) {
            return Ok(result);
        }
    }
    Ok(otherwise)
}

/// Rhai's own take floats only, and tags are often whole numbers.
fn register_maths(engine: &mut Engine) {
    let of_one = [
        ("sqrt", f64::sqrt as fn(f64) -> f64),
        ("sin", f64::sin),
        ("cos", f64::cos),
        ("tan", f64::tan),
        ("exp", f64::exp),
        ("ln", f64::ln),
    ];
    for (name, function) in of_one {
        engine.register_fn(name, move |whole: i64| function(whole as f64));
    }
    engine.register_fn("log", |whole: i64| (whole as f64).log10());
    for name in ["round", "floor", "ceiling"] {
        engine.register_fn(name, |whole: i64| whole);
    }
    engine.register_fn("round", |input: Dynamic, places: i64| -> Outcome<f64> {
        let factor = 10f64.powi(places.clamp(-15, 15) as i32);
        Ok((number(input)? * factor).round() / factor)
    });
    engine.register_fn("clamp", |input: Dynamic, low: Dynamic, high: Dynamic| -> Outcome<f64> {
        Ok(number(input)?.max(number(low)?).min(number(high)?))
    });
    engine.register_fn(
        "scale",
        |input: Dynamic,
         low: Dynamic,
         high: Dynamic,
         new_low: Dynamic,
         new_high: Dynamic|
         -> Outcome<f64> {
            let (low, new_low) = (number(low)?, number(new_low)?);
            Ok(new_low
                + (number(new_high)? - new_low)
                    * divide(number(input)? - low, number(high)? - low)?)
        },
    );
}

/// Spans are seconds, and the parts of a time are local.
fn register_time(engine: &mut Engine) {
    fn shifted(time: Timestamp, seconds: f64) -> Outcome<Timestamp> {
        let span = jiff::SignedDuration::try_from_secs_f64(seconds).ok();
        Ok(span.and_then(|span| time.checked_add(span).ok()).ok_or("the time is out of range")?)
    }
    engine.register_fn("+", shifted);
    engine.register_fn("+", |time: Timestamp, seconds: i64| shifted(time, seconds as f64));
    engine.register_fn("-", |time: Timestamp, seconds: f64| shifted(time, -seconds));
    engine.register_fn("-", |time: Timestamp, seconds: i64| shifted(time, -(seconds as f64)));
    engine.register_fn("-", |later: Timestamp, earlier: Timestamp| {
        later.duration_since(earlier).as_secs_f64()
    });
    macro_rules! compared {
        ($($operator:tt)+) => {$(engine.register_fn(stringify!($operator), |a: Timestamp, b: Timestamp| a $operator b);)+};
    }
    compared!(== != < <= > >=);
    engine.register_fn("to_string", |time: Timestamp| format::value(&Value::Time(time), ""));
    engine.register_fn("seconds", |time: Timestamp| time.as_duration().as_secs_f64());
    type Part = fn(jiff::civil::DateTime) -> i64;
    let parts: [(&str, Part); 8] = [
        ("millisecond", |time| time.millisecond().into()),
        ("year", |time| time.year().into()),
        ("month", |time| time.month().into()),
        ("day", |time| time.day().into()),
        ("weekday", |time| time.weekday().to_monday_one_offset().into()),
        ("hour", |time| time.hour().into()),
        ("minute", |time| time.minute().into()),
        ("second", |time| time.second().into()),
    ];
    for (name, part) in parts {
        engine.register_fn(name, move |time: Timestamp| {
            part(crate::format::zone().to_datetime(time))
        });
    }
}

fn divide(dividend: f64, divisor: f64) -> Outcome<f64> {
    if divisor == 0.0 { Err("division by zero".into()) } else { Ok(dividend / divisor) }
}

/// Division is never truncated, and dividing by zero is a fault, not infinity.
fn register_arithmetic(engine: &mut Engine) {
    engine.register_fn("/", |a: i64, b: i64| -> Outcome<Dynamic> {
        match (a.checked_rem(b), a.checked_div(b)) {
            (Some(0), Some(exact)) => Ok(exact.into()),
            _ => divide(a as f64, b as f64).map(Dynamic::from),
        }
    });
    engine.register_fn("/", |a: i64, b: f64| divide(a as f64, b));
    engine.register_fn("/", |a: f64, b: i64| divide(a, b as f64));
    engine.register_fn("/", divide);
    engine.register_fn("**", |base: i64, power: i64| -> Dynamic {
        let exact = u32::try_from(power).ok().and_then(|power| base.checked_pow(power));
        exact.map_or_else(|| (base as f64).powf(power as f64).into(), Dynamic::from)
    });
    engine.register_fn("**", |base: i64, power: f64| (base as f64).powf(power));
}

/// `{/running} == 1` must not be quietly false, as it is in plain Rhai.
fn register_booleans_as_numbers(engine: &mut Engine) {
    macro_rules! mixed {
        ($($operator:tt)+) => {$(
            engine.register_fn(stringify!($operator), |a: bool, b: f64| f64::from(a) $operator b);
            engine.register_fn(stringify!($operator), |a: f64, b: bool| a $operator f64::from(b));
        )+};
    }
    macro_rules! compared {
        ($($operator:tt)+) => {$(
            engine.register_fn(stringify!($operator), |a: bool, b: i64| i64::from(a) $operator b);
            engine.register_fn(stringify!($operator), |a: i64, b: bool| a $operator i64::from(b));
        )+};
    }
    mixed!(== != < <= > >= + - *);
    compared!(== != < <= > >=);
    for (name, operator) in [
        ("+", i64::saturating_add as fn(i64, i64) -> i64),
        ("-", i64::saturating_sub),
        ("*", i64::saturating_mul),
    ] {
        engine.register_fn(name, move |a: bool, b: i64| operator(a.into(), b));
        engine.register_fn(name, move |a: i64, b: bool| operator(a, b.into()));
        engine.register_fn(name, move |a: bool, b: bool| operator(a.into(), b.into()));
    }
    engine.register_fn("!", |a: i64| a == 0);
    engine.register_fn("!", |a: f64| a == 0.0);
}
