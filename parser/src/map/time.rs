//! The times in logs, as nanoseconds.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, civil};

use crate::framing;

/// A date with a time, a time of day, or a number of seconds or their thousandths since some start.
pub fn moment(text: &str) -> Option<i64> {
    let of_day = || civil::Date::ZERO.with().year(2000).build().ok()?.to_datetime(text.parse().ok()?).into();
    let of_stamp = |stamp: Timestamp| i64::try_from(stamp.as_nanosecond()).ok();
    if !text.contains(':') {
        return number(text);
    }
    let text = text.trim().replace('/', "-");
    let local = || text.parse::<civil::DateTime>().ok().or_else(of_day);
    of_stamp(text.parse().ok().or_else(|| TimeZone::UTC.to_timestamp(local()?).ok())?)
}

/// The size of a number tells its unit, as no log is from before 1974 or after 2262.
fn number(text: &str) -> Option<i64> {
    let size = text.parse::<f64>().ok().filter(|size| size.is_finite())?;
    let units = [(1e11, 1_000_000_000), (1e14, 1_000_000), (1e17, 1000), (f64::INFINITY, 1)];
    let (_, unit) = units.into_iter().find(|(bound, _)| size.abs() < *bound)?;
    text.parse::<i64>().map_or(Some((size * unit as f64) as i64), |whole| whole.checked_mul(unit))
}

/// The first ISO 8601 time in a line.
pub fn first_stamp(line: &str) -> Option<&str> {
    const SECONDS: usize = "2026-01-02 03:04:05".len();
    let (start, _) = framing::stamps(line).next()?;
    let rest =
        line[start + SECONDS..].bytes().take_while(|byte| byte.is_ascii_digit() || b".,:+-Z".contains(byte));
    Some(line[start..start + SECONDS + rest.count()].trim_end_matches(['.', ',', ':', '-']))
}

/// A length of time such as `50ms` or `2s`.
pub fn duration(text: &str) -> Option<i64> {
    i64::try_from(text.parse::<SignedDuration>().ok()?.as_nanos()).ok().filter(|&length| length >= 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_moment_in_many_forms() {
        let forms = [
            "2026-01-05T10:00:00.25Z",
            "2026-01-05 11:00:00.250+01:00",
            "2026-01-05 10:00:00,250",
            "2026/01/05 10:00:00.25",
            "1767607200.25",
            "1767607200250",
            "1767607200250000000",
        ];
        for form in forms {
            assert_eq!(moment(form).map(|it| (it + 500) / 1000), Some(1_767_607_200_250_000), "{form}");
        }
        assert_eq!(moment("10:00:01.5").unwrap() - moment("10:00:00").unwrap(), duration("1500ms").unwrap());
        assert_eq!(moment("soon"), None);
    }
}
