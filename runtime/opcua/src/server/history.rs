//! The history of logged tags: raw, aggregated, and at given times. It waits for the disk.

use std::collections::VecDeque;

use jiff::{SignedDuration, Timestamp};
use mimic_history::{Bookmark, History, HistoryError, Span};
use mimic_model::expr::Aggregate;
use mimic_model::{Quality, Sample, Value};
use opcua_types::{
    ByteString, DataValue, ExtensionObject, HistoryData, HistoryReadRequest, HistoryReadResult,
    HistoryReadValueId, NodeId, ObjectId, ReadAtTimeDetails, ReadProcessedDetails,
    ReadRawModifiedDetails, StatusCode,
};

use super::space::{Place, Space};
use super::{MOST_LONG_OPERATIONS, listed};
use crate::values::{data_of, only, time_from, time_to};

/// For all the nodes of one request together.
const MOST_VALUES: usize = 10_000;
/// The store keeps times to this.
const TICK: SignedDuration = SignedDuration::from_millis(1);

/// With the factor to the standard's unit. Those that end in 2 take a value to hold until the next, as we do.
pub(super) const FUNCTIONS: [(ObjectId, Aggregate, f64); 21] = [
    (ObjectId::AggregateFunction_Average, Aggregate::SampleAverage, 1.0),
    (ObjectId::AggregateFunction_TimeAverage, Aggregate::InterpolatedAverage, 1.0),
    (ObjectId::AggregateFunction_TimeAverage2, Aggregate::Average, 1.0),
    (ObjectId::AggregateFunction_Total2, Aggregate::Total, 1.0),
    (ObjectId::AggregateFunction_Minimum, Aggregate::SampleMinimum, 1.0),
    (ObjectId::AggregateFunction_Maximum, Aggregate::SampleMaximum, 1.0),
    (ObjectId::AggregateFunction_Minimum2, Aggregate::Minimum, 1.0),
    (ObjectId::AggregateFunction_Maximum2, Aggregate::Maximum, 1.0),
    (ObjectId::AggregateFunction_Range2, Aggregate::Range, 1.0),
    (ObjectId::AggregateFunction_Count, Aggregate::Count, 1.0),
    (ObjectId::AggregateFunction_Start, Aggregate::SampleStart, 1.0),
    (ObjectId::AggregateFunction_End, Aggregate::SampleEnd, 1.0),
    (ObjectId::AggregateFunction_StartBound, Aggregate::Start, 1.0),
    (ObjectId::AggregateFunction_Interpolative, Aggregate::Interpolated, 1.0),
    (ObjectId::AggregateFunction_PercentGood, Aggregate::GoodPercent, 1.0),
    (ObjectId::AggregateFunction_PercentBad, Aggregate::BadPercent, 1.0),
    (ObjectId::AggregateFunction_DurationGood, Aggregate::GoodSeconds, 1000.0),
    (ObjectId::AggregateFunction_DurationBad, Aggregate::BadSeconds, 1000.0),
    (ObjectId::AggregateFunction_DurationInStateNonZero, Aggregate::OnSeconds, 1000.0),
    (ObjectId::AggregateFunction_StandardDeviationSample, Aggregate::StdDev, 1.0),
    (ObjectId::AggregateFunction_VarianceSample, Aggregate::Variance, 1.0),
];

/// A continuation point holds the bookmark itself, so the server keeps nothing for it.
type Page = (Vec<DataValue>, Option<Bookmark>);

fn point_of(Bookmark(time, passed): Bookmark) -> ByteString {
    [&time.as_microsecond().to_le_bytes()[..], &passed.to_le_bytes()].concat().into()
}

fn bookmark_in(point: &[u8]) -> Option<Bookmark> {
    let (time, passed) = point.split_first_chunk()?;
    let time = i64::from_le_bytes(*time);
    let is_time =
        (Timestamp::MIN.as_microsecond()..=Timestamp::MAX.as_microsecond()).contains(&time);
    let time = is_time.then(|| Timestamp::from_microsecond(time).ok())??;
    Some(Bookmark(time, u32::from_le_bytes(passed.try_into().ok()?)))
}

fn unavailable(_: HistoryError) -> StatusCode {
    StatusCode::BadDataUnavailable
}

fn after(time: Timestamp) -> Timestamp {
    time.checked_add(TICK).unwrap_or(time)
}

fn recorded(sample: &Sample) -> DataValue {
    match sample.quality {
        Quality::Unknown => DataValue { status: Some(StatusCode::BadNoData), ..data_of(sample) },
        _ => data_of(sample),
    }
}

pub(super) fn read(
    space: &Space,
    request: HistoryReadRequest,
) -> Result<Vec<HistoryReadResult>, StatusCode> {
    let nodes = listed(request.nodes_to_read, MOST_LONG_OPERATIONS)?;
    if request.release_continuation_points {
        return Ok(vec![HistoryReadResult::default(); nodes.len()]);
    }
    let (store, details) =
        (space.plant.history().map_err(unavailable)?, &request.history_read_details);
    let page = |at: usize, node: &HistoryReadValueId| {
        let path = match space.find(&node.node_id).ok_or(StatusCode::BadNodeIdUnknown)? {
            Place::Tag(_, tag) if tag.secret => return Err(StatusCode::BadNotReadable),
            Place::Tag(path, tag) if tag.log => path,
            _ => return Err(StatusCode::BadHistoryOperationUnsupported),
        };
        let point = Some(node.continuation_point.as_ref()).filter(|point| !point.is_empty());
        let from = point
            .map(|point| bookmark_in(point).ok_or(StatusCode::BadContinuationPointInvalid))
            .transpose()?;
        let series =
            Series { store: &*store, name: path.as_str(), most: MOST_VALUES / nodes.len(), from };
        if let Some(raw) =
            details.inner_as::<ReadRawModifiedDetails>().filter(|raw| !raw.is_read_modified)
        {
            series.raw(raw)
        } else if let Some(processed) = details.inner_as::<ReadProcessedDetails>() {
            let functions =
                processed.aggregate_type.as_ref().filter(|all| all.len() == nodes.len());
            series.processed(processed, &functions.ok_or(StatusCode::BadAggregateListMismatch)?[at])
        } else {
            series.at_times(details.inner_as().ok_or(StatusCode::BadHistoryOperationUnsupported)?)
        }
    };
    let result = |(at, node)| match page(at, node) {
        Err(status_code) => HistoryReadResult { status_code, ..Default::default() },
        Ok((values, next)) => HistoryReadResult {
            status_code: if values.is_empty() && next.is_none() {
                StatusCode::GoodNoData
            } else {
                StatusCode::Good
            },
            continuation_point: next.map(point_of).unwrap_or_default(),
            history_data: ExtensionObject::from_message(HistoryData { data_values: Some(values) }),
        },
    };
    Ok(nodes.iter().enumerate().map(result).collect())
}

struct Series<'a> {
    store: &'a dyn History,
    name: &'a str,
    most: usize,
    from: Option<Bookmark>,
}

/// In a bookmark: only the closing bound is left.
const ONLY_THE_BOUND: u32 = u32::MAX;

impl Series<'_> {
    fn raw(&self, asked: &ReadRawModifiedDetails) -> Result<Page, StatusCode> {
        let most = match asked.num_values_per_node {
            0 => self.most,
            most => self.most.min(most as usize),
        };
        // The first is included, and the last is not.
        let (first, last, is_forward) =
            match (time_from(asked.start_time), time_from(asked.end_time)) {
                (Some(start), Some(end)) => (start, Some(end), start <= end),
                (Some(start), None) => (start, None, true),
                (None, Some(end)) => (end, None, false),
                (None, None) => return Err(StatusCode::BadInvalidTimestampArgument),
            };
        let mut values = Vec::new();
        if asked.return_bounds && self.from.is_none() {
            let bound = self.bound(first, !is_forward)?;
            values.extend(
                (bound.source_timestamp != Some(time_to(first)) || bound.value.is_none())
                    .then_some(bound),
            );
        }
        let (room, start) = (most - values.len(), Bookmark(first, 0));
        let (samples, mut next) = match self.from {
            Some(Bookmark(_, ONLY_THE_BOUND)) => (Vec::new(), None),
            _ if room == 0 => (Vec::new(), Some(start)),
            from if is_forward => {
                let end = last.map_or(Timestamp::MAX, |last| last.max(after(first)));
                let page =
                    self.store.raw(self.name, first..end, room, from.filter(|from| *from != start));
                page.map(|page| (page.samples, page.next)).map_err(unavailable)?
            }
            from => self.backward(
                from.unwrap_or(start),
                last.map_or(Timestamp::UNIX_EPOCH, after),
                room,
            )?,
        };
        values.extend(samples.iter().map(recorded));
        match last.filter(|_| asked.return_bounds && next.is_none()) {
            Some(last) if values.len() < most => values.push(self.bound(last, is_forward)?),
            Some(last) => next = Some(Bookmark(last, ONLY_THE_BOUND)),
            None => {}
        }
        Ok((values, next))
    }

    /// The nearest sample at `time` or on one side of it.
    fn bound(&self, time: Timestamp, is_later: bool) -> Result<DataValue, StatusCode> {
        let found = match is_later {
            true => {
                self.store.raw(self.name, time..Timestamp::MAX, 1, None).map(|page| page.samples)
            }
            false => self.store.at(self.name, &[time]),
        };
        let found = found.map_err(unavailable)?.pop().filter(|sample| *sample != Sample::UNKNOWN);
        let missing = DataValue {
            source_timestamp: Some(time_to(time)),
            ..only(StatusCode::BadBoundNotFound)
        };
        Ok(found.as_ref().map_or(missing, recorded))
    }

    /// The store reads forward only, so ever longer spans are tried.
    fn backward(
        &self,
        Bookmark(latest, passed): Bookmark,
        earliest: Timestamp,
        most: usize,
    ) -> Result<(Vec<Sample>, Option<Bookmark>), StatusCode> {
        let (passed, mut length) =
            ((passed as usize).min(MOST_VALUES), SignedDuration::from_secs(60));
        let wanted = passed + most + 1;
        let tail = loop {
            let start = latest.checked_sub(length).map_or(earliest, |start| start.max(earliest));
            let tail = self.tail(start..after(latest).max(start), wanted)?;
            if tail.len() == wanted || start == earliest {
                break tail;
            }
            length *= 4;
        };
        let mut samples: Vec<_> = tail.into_iter().rev().collect();
        let next = samples.get(wanted - 1).map(|next| {
            let twins = samples[..wanted - 1].iter().filter(|sample| sample.time == next.time);
            Bookmark(next.time, twins.count() as u32)
        });
        samples.truncate(wanted - 1);
        Ok((samples.split_off(passed.min(samples.len())), next))
    }

    fn tail(&self, span: Span, most: usize) -> Result<VecDeque<Sample>, StatusCode> {
        let (mut tail, mut from) = (VecDeque::new(), None);
        loop {
            let page =
                self.store.raw(self.name, span.clone(), MOST_VALUES, from).map_err(unavailable)?;
            tail.extend(page.samples);
            tail.drain(..tail.len().saturating_sub(most));
            from = page.next;
            if from.is_none() {
                return Ok(tail);
            }
        }
    }

    fn processed(
        &self,
        asked: &ReadProcessedDetails,
        function: &NodeId,
    ) -> Result<Page, StatusCode> {
        let found = FUNCTIONS.iter().find(|(id, ..)| function == id);
        let &(_, aggregate, factor) = found.ok_or(StatusCode::BadAggregateNotSupported)?;
        let span = time_from(asked.start_time)
            .zip(time_from(asked.end_time))
            .filter(|(start, end)| start < end);
        let (start, end) = span.ok_or(StatusCode::BadInvalidArgument)?;
        let step = match asked.processing_interval {
            0.0 => SignedDuration::MAX,
            ms @ 1.0.. => SignedDuration::from_millis(ms as i64),
            _ => return Err(StatusCode::BadInvalidArgument),
        };
        let next = |edge: &Timestamp| {
            (*edge < end).then(|| edge.checked_add(step).map_or(end, |next| next.min(end)))
        };
        let first = self.from.map_or(start, |Bookmark(time, _)| time.clamp(start, end));
        let edges: Vec<_> = std::iter::successors(Some(first), next).take(self.most + 1).collect();
        let mut samples =
            self.store.aggregate(self.name, &edges, aggregate).map_err(unavailable)?;
        for sample in samples.iter_mut().filter(|_| factor != 1.0) {
            sample.value = sample
                .value
                .as_ref()
                .and_then(Value::as_number)
                .map(|number| (number * factor).into());
        }
        let next = edges.last().filter(|last| **last < end).map(|last| Bookmark(*last, 0));
        Ok((samples.iter().map(recorded).collect(), next))
    }

    fn at_times(&self, asked: &ReadAtTimeDetails) -> Result<Page, StatusCode> {
        let (all, passed) = (
            asked.req_times.as_deref().unwrap_or_default(),
            self.from.map_or(0, |from| from.1 as usize),
        );
        let times = all.iter().skip(passed).take(self.most).map(|time| time_from(*time));
        let times: Vec<_> =
            times.collect::<Option<_>>().ok_or(StatusCode::BadInvalidTimestampArgument)?;
        let samples = self.store.at(self.name, &times).map_err(unavailable)?;
        let values = samples
            .into_iter()
            .zip(&times)
            .map(|(sample, &time)| recorded(&Sample { time, ..sample }));
        let done = passed + times.len();
        Ok((
            values.collect(),
            (done < all.len()).then_some(Bookmark(Timestamp::UNIX_EPOCH, done as u32)),
        ))
    }
}
