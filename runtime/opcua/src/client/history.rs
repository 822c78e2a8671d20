//! What a server has recorded, raw or aggregated.

use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use mimic_model::device::opcua::Source;
use mimic_model::{did_you_mean, quote};
use opcua_types::{
    AggregateConfiguration, ByteString, ExtensionObject, HistoryData, HistoryReadRequest,
    HistoryReadValueId, ObjectId, ReadProcessedDetails, ReadRawModifiedDetails, StatusCode,
    TimestampsToReturn,
};

use super::browse::MOST_PAGES;
use super::{Client, Reading};
use crate::Fault;
use crate::values::time_to;

macro_rules! aggregates {
    ($($name:literal $id:ident)+) => {
        /// The standard's aggregates.
        pub const AGGREGATES: &[&str] = &[$($name),+];
        const FUNCTIONS: &[ObjectId] = &[$(ObjectId::$id),+];
    };
}

aggregates! {
    "Average" AggregateFunction_Average
    "Count" AggregateFunction_Count
    "Delta" AggregateFunction_Delta
    "DeltaBounds" AggregateFunction_DeltaBounds
    "DurationBad" AggregateFunction_DurationBad
    "DurationGood" AggregateFunction_DurationGood
    "DurationInStateNonZero" AggregateFunction_DurationInStateNonZero
    "DurationInStateZero" AggregateFunction_DurationInStateZero
    "End" AggregateFunction_End
    "EndBound" AggregateFunction_EndBound
    "Interpolative" AggregateFunction_Interpolative
    "Maximum" AggregateFunction_Maximum
    "Maximum2" AggregateFunction_Maximum2
    "MaximumActualTime" AggregateFunction_MaximumActualTime
    "MaximumActualTime2" AggregateFunction_MaximumActualTime2
    "Minimum" AggregateFunction_Minimum
    "Minimum2" AggregateFunction_Minimum2
    "MinimumActualTime" AggregateFunction_MinimumActualTime
    "MinimumActualTime2" AggregateFunction_MinimumActualTime2
    "NumberOfTransitions" AggregateFunction_NumberOfTransitions
    "PercentBad" AggregateFunction_PercentBad
    "PercentGood" AggregateFunction_PercentGood
    "Range" AggregateFunction_Range
    "Range2" AggregateFunction_Range2
    "StandardDeviationPopulation" AggregateFunction_StandardDeviationPopulation
    "StandardDeviationSample" AggregateFunction_StandardDeviationSample
    "Start" AggregateFunction_Start
    "StartBound" AggregateFunction_StartBound
    "TimeAverage" AggregateFunction_TimeAverage
    "TimeAverage2" AggregateFunction_TimeAverage2
    "Total" AggregateFunction_Total
    "Total2" AggregateFunction_Total2
    "VariancePopulation" AggregateFunction_VariancePopulation
    "VarianceSample" AggregateFunction_VarianceSample
    "WorstQuality" AggregateFunction_WorstQuality
    "WorstQuality2" AggregateFunction_WorstQuality2
}

#[derive(Clone, Debug)]
pub struct HistoryQuery {
    /// An end before the start gives the latest first.
    pub span: Range<Timestamp>,
    /// One of [`AGGREGATES`], and the length of each interval; zero is the whole span.
    pub aggregate: Option<(String, Duration)>,
    pub most: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Recorded {
    pub readings: Vec<Reading>,
    /// The server has more than was asked for.
    pub is_cut: bool,
}

impl HistoryQuery {
    fn details(&self) -> Result<ExtensionObject, Fault> {
        let (start_time, end_time) = (time_to(self.span.start), time_to(self.span.end));
        let Some((name, interval)) = &self.aggregate else {
            // Some servers take a number of values for the whole, not for a page, and say no more.
            let num_values_per_node = self.most.saturating_add(1).min(i32::MAX as usize) as u32;
            let raw = ReadRawModifiedDetails {
                start_time,
                end_time,
                num_values_per_node,
                ..Default::default()
            };
            return Ok(ExtensionObject::from_message(raw));
        };
        let Some(at) = AGGREGATES.iter().position(|own| own.eq_ignore_ascii_case(name)) else {
            let hint = did_you_mean(name, AGGREGATES.iter().copied());
            return Err(Fault::local(format!("there is no aggregate {}{hint}", quote(name))));
        };
        Ok(ExtensionObject::from_message(ReadProcessedDetails {
            start_time,
            end_time,
            processing_interval: interval.as_secs_f64() * 1000.0,
            aggregate_type: Some(vec![FUNCTIONS[at].into()]),
            aggregate_configuration: AggregateConfiguration {
                use_server_capabilities_defaults: true,
                ..Default::default()
            },
        }))
    }
}

impl Client {
    /// Follows the continuation points, and releases one that is left over.
    pub async fn history(&self, source: &Source, query: &HistoryQuery) -> Result<Recorded, Fault> {
        let request = HistoryReadRequest {
            history_read_details: query.details()?,
            timestamps_to_return: TimestampsToReturn::Source,
            ..Default::default()
        };
        let node_id = self.resolve_one(&source.node).await?;
        let from = |continuation_point| HistoryReadValueId {
            node_id: node_id.clone(),
            continuation_point,
            ..Default::default()
        };
        let (mut readings, mut point) = (Vec::new(), ByteString::null());
        for _ in 0..MOST_PAGES {
            let page = self.ask_one(request.clone(), from(point)).await?;
            if page.status_code.is_bad() && page.status_code != StatusCode::BadNoData {
                return Err(Fault::from(page.status_code)
                    .during(format!("the history of {} cannot be read", source.node)));
            }
            let values = page
                .history_data
                .inner_as::<HistoryData>()
                .and_then(|data| data.data_values.as_ref());
            readings
                .extend(values.into_iter().flatten().map(|data| Reading::of(data, source.element)));
            point = page.continuation_point;
            if point.is_null_or_empty() || readings.len() > query.most {
                break;
            }
        }
        let is_cut = readings.len() > query.most || !point.is_null_or_empty();
        if !point.is_null_or_empty() {
            // If this fails, the end of the session releases it.
            let _ = self
                .ask_one(
                    HistoryReadRequest { release_continuation_points: true, ..request },
                    from(point),
                )
                .await;
        }
        readings.truncate(query.most);
        Ok(Recorded { readings, is_cut })
    }
}
