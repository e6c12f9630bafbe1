CREATE TABLE campaign (
    written_by TEXT NOT NULL,     -- the version of Syndrome that began it
    shard      INTEGER NOT NULL,  -- it holds the ids for which id % shards = shard
    shards     INTEGER NOT NULL,
    checksum   INTEGER NOT NULL   -- of all tables but experiments and totals
);
CREATE TABLE options (            -- by the names of the command line; lists have one row an item, in order
    name  TEXT NOT NULL,
    value TEXT NOT NULL
);
CREATE TABLE inputs (             -- in order
    role    TEXT NOT NULL,        -- program, module, argument, input, expect, send, stop, disk, checks, folder, file (its path),
                                  -- bytes (of that file), withheld (a folder), unmet (a request of the golden run), source or more
    name    TEXT NOT NULL,
    content BLOB NOT NULL         -- a row of role `more` continues the content of the row before
);
CREATE TABLE symbols (name TEXT NOT NULL, address INTEGER NOT NULL, size INTEGER NOT NULL);
CREATE TABLE lines (address INTEGER NOT NULL, size INTEGER NOT NULL, file TEXT NOT NULL, line INTEGER NOT NULL);
CREATE TABLE schemes (
    ecc          TEXT NOT NULL UNIQUE,
    first_id     INTEGER NOT NULL,
    experiments  INTEGER NOT NULL,  -- in all shards together
    golden_steps INTEGER NOT NULL,
    window_from  INTEGER NOT NULL,  -- faults strike at steps from window_from to window_to - 1
    window_to    INTEGER NOT NULL,
    cells        INTEGER NOT NULL,  -- the fault space is cells * steps
    steps        INTEGER NOT NULL   -- those of the window at which faults may strike
);
CREATE TABLE regions (
    ecc     TEXT NOT NULL,
    place   TEXT NOT NULL,
    address INTEGER NOT NULL,
    sites   INTEGER NOT NULL,     -- words, sectors or frames
    cells   INTEGER NOT NULL,     -- of each site
    linear  INTEGER               -- where the program sees a physical address
);
CREATE TABLE experiments (
    id          INTEGER PRIMARY KEY,
    ecc         TEXT NOT NULL,
    fault       TEXT NOT NULL,
    outcome     TEXT NOT NULL,
    weight      INTEGER NOT NULL,
    place       TEXT NOT NULL,    -- a register, mem, phys, disk0, disk1, rx, tx or skip
    address     INTEGER NOT NULL,
    step        INTEGER NOT NULL,
    instruction INTEGER,          -- the address of the instruction to blame for a failure
    checksum    INTEGER NOT NULL, -- of this row
    bit         INTEGER,          -- the lowest bit or cell that the fault names
    function    TEXT,             -- that was running at `step`, or computed the result that was hit
    cause       TEXT,             -- of a crash, a hang or a detection
    latency     INTEGER,          -- the steps from the fault to that
    accepted    INTEGER NOT NULL  -- 1 if the result differs, and was let pass
);
CREATE TABLE totals (             -- of the experiments in this file
    ecc         TEXT NOT NULL,
    outcome     TEXT NOT NULL,
    experiments INTEGER NOT NULL,
    weight      INTEGER NOT NULL,
    PRIMARY KEY (ecc, outcome)
) WITHOUT ROWID;
