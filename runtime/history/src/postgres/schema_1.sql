CREATE TABLE engine (
    version integer,
    -- The id of the data folder that writes here.
    owner text,
    next_place bigint NOT NULL DEFAULT 0,
    last_event bigint NOT NULL DEFAULT 0,
    -- How much of audit.jsonl is here, and the bytes with which that part ends.
    audit_length bigint NOT NULL DEFAULT 0,
    audit_end bytea NOT NULL DEFAULT ''
);
INSERT INTO engine DEFAULT VALUES;

-- `forwarded` is the number of the run's last entry from the spool.
CREATE TABLE runs (
    id integer PRIMARY KEY,
    token text NOT NULL,
    forwarded bigint NOT NULL,
    until timestamptz NOT NULL
);

CREATE TABLE series (
    id integer PRIMARY KEY,
    name text NOT NULL,
    run integer NOT NULL,
    repeat_source bigint,
    repeat_at bigint
);
-- Hashed, since a b-tree limits the length of a name.
CREATE INDEX ON series USING hash (name);

CREATE TABLE samples (
    time timestamptz NOT NULL,
    place bigint NOT NULL,
    value double precision,
    series integer NOT NULL,
    kind smallint NOT NULL,
    is_marker boolean NOT NULL,
    quality text NOT NULL,
    text text,
    exact bytea
) PARTITION BY RANGE (time);
CREATE INDEX ON samples (series, time, place);
CREATE TABLE samples_early PARTITION OF samples FOR VALUES FROM (MINVALUE) TO ('2000-01-01Z');
CREATE TABLE samples_late PARTITION OF samples FOR VALUES FROM ('2100-01-01Z') TO (MAXVALUE);

CREATE VIEW history AS
    SELECT name AS tag, time, value, text, quality, is_marker, place
    FROM samples JOIN series ON series.id = samples.series;

-- Of the samples after one time and place, up to another. Times are in milliseconds.
CREATE TABLE summaries (
    series integer,
    after_time bigint NOT NULL,
    after_place bigint NOT NULL,
    last_time bigint,
    last_place bigint,
    summary bytea NOT NULL,
    PRIMARY KEY (series, last_time, last_place)
);

CREATE TABLE events (
    id bigint NOT NULL,
    time timestamptz NOT NULL,
    severity integer NOT NULL,
    kind text NOT NULL,
    alarm text NOT NULL,
    tag text NOT NULL,
    area text NOT NULL,
    category text NOT NULL,
    message text NOT NULL,
    value text NOT NULL,
    user_name text NOT NULL,
    comment text NOT NULL
) PARTITION BY RANGE (time);
CREATE INDEX ON events (id);
CREATE INDEX ON events (time);
CREATE TABLE events_early PARTITION OF events FOR VALUES FROM (MINVALUE) TO ('2000-01-01Z');
CREATE TABLE events_late PARTITION OF events FOR VALUES FROM ('2100-01-01Z') TO (MAXVALUE);

CREATE TABLE state (key text NOT NULL, value text NOT NULL);
CREATE INDEX ON state USING hash (key);

CREATE TABLE audit (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    time timestamptz,
    event text,
    user_name text,
    path text,
    result text,
    line text NOT NULL,
    -- The line's bytes, where they are not text.
    exact bytea,
    -- Where it starts in audit.jsonl, and its SHA-256.
    start bigint NOT NULL,
    digest bytea NOT NULL,
    UNIQUE (start, digest)
);
CREATE INDEX ON audit (time);
