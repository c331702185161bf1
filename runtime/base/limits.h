/* The bounds that all families share. docs/limits.md says what happens at each. */
#pragma once

enum {
    TL_MAX_ID_BYTES = 64,
    TL_MAX_TID_BYTES = 64,
    TL_MAX_TAG_DATA_BYTES = 1024, /* tag memory that comes with a read */
    TL_MAX_POINT_NAME_BYTES = 128,
    TL_MAX_POINTS = 64,
    TL_MAX_ANTENNAS = 64,         /* that can be put into zones */
    TL_MAX_PRESENT_TAGS = 250000, /* per reader */

    TL_MAX_FRAME_BYTES = 32 << 20,
    TL_MAX_UNSENT_BYTES = 64 << 20, /* per link */
    TL_MAX_VALUE_DEPTH = 16,
    TL_MAX_VALUE_NODES = 2000000, /* per message */
    TL_MAX_QUEUED_COMMANDS = 256, /* per link */
    TL_MAX_INBOUND_LINKS = 8,     /* per reader that connects to us */
    TL_MAX_CLIENTS = 64,          /* per stream that listens */

    TL_SHED_READS_AT_EVENTS = 20000, /* per reader, as are the next three */
    TL_MAX_QUEUED_EVENTS = 1000000,
    TL_MAX_QUEUED_TAG_BYTES = 64 << 20, /* their ids, names and data */
    TL_MAX_QUEUED_NOTICE_BYTES = 64 << 20,
    TL_MAX_TASKS = 20000, /* running handlers; as many again of timers and spawned tasks */

    TL_MAX_DESCRIPTORS = 65536,
    TL_MAX_CHILDREN = 256, /* programs that run at once */

    TL_MAX_TRACE_BYTES = 64 << 20,
    TL_MAX_RECORDED_BYTES = 2 << 20, /* of all links together */
    TL_MAX_RECORDED_SECONDS = 600,
    TL_MAX_RECENT_LOG_BYTES = 256 << 10,
    TL_MAX_WATCHED_FILES = 1000,
    TL_MAX_SPOOLED_BYTES = 16 << 20,  /* of standard output, and of the log */
    TL_MAX_LOG_TEXT_BYTES = 16 << 10, /* per message or field */
};
