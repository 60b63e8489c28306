#include "wearline_bridge.h"

enum { LONGEST_RUN = 254, CHANNEL_SIZE = 28, SAMPLES_SIZE = 18 };

/* CRC-32 as in zlib, half a byte at a time: the table takes 64 bytes, not 1 KiB. Start from 0. */
static uint32_t crc32(uint32_t crc, const uint8_t *bytes, size_t count)
{
    static const uint32_t nibble[16] = {
        0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
        0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
    };
    crc = ~crc;
    while (count--) {
        crc ^= *bytes++;
        crc = crc >> 4 ^ nibble[crc & 15];
        crc = crc >> 4 ^ nibble[crc & 15];
    }
    return ~crc;
}

/* Each put writes a little-endian value, and returns the place after it. */

static uint8_t *put16(uint8_t *at, uint16_t value)
{
    at[0] = (uint8_t)value;
    at[1] = (uint8_t)(value >> 8);
    return at + 2;
}

static uint8_t *put32(uint8_t *at, uint32_t value)
{
    return put16(put16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

static uint8_t *put_float(uint8_t *at, float value)
{
    union { float value; uint32_t bits; } number;
    number.value = value;
    return put32(at, number.bits);
}

static uint16_t get16(const uint8_t *at) { return (uint16_t)(at[0] | (unsigned)at[1] << 8); }
static uint32_t get32(const uint8_t *at) { return get16(at) | (uint32_t)get16(at + 2) << 16; }

void wl_write_frame(uint8_t *frame, uint8_t type, uint16_t seq, size_t payload_size, wl_write_fn write, void *context)
{
    const uint8_t zero = 0;
    size_t left = WL_HEADER_SIZE + payload_size;
    frame[0] = WL_VERSION;
    frame[1] = type;
    put16(frame + 2, seq);
    put32(frame + left, crc32(0, frame, left));
    left += WL_CHECK_SIZE;

    /* COBS goes out run by run, so it needs no buffer of its own. */
    write(context, &zero, 1);
    for (;;) {
        uint8_t run = 0, code;
        while (run < left && run < LONGEST_RUN && frame[run] != 0)
            run++;
        code = (uint8_t)(run + 1);
        write(context, &code, 1);
        if (run > 0)
            write(context, frame, run);
        if (run == left)
            break;
        if (run < LONGEST_RUN)
            run++; /* the zero that the code stands for */
        frame += run;
        left -= run;
    }
    write(context, &zero, 1);
}

static int end_frame(wl_decoder *decoder, const uint8_t *frame)
{
    size_t length = decoder->length;
    bool broken = decoder->too_long || decoder->run > 0;
    bool empty = length == 0 && !decoder->zero_due && !broken;
    decoder->length = decoder->run = 0;
    decoder->zero_due = decoder->too_long = false;
    if (empty)
        return WL_PENDING;
    if (broken || length < WL_HEADER_SIZE + WL_CHECK_SIZE || length > WL_HEADER_SIZE + WL_MAX_PAYLOAD + WL_CHECK_SIZE)
        return WL_CORRUPT;
    length -= WL_CHECK_SIZE;
    if (crc32(0, frame, length) != get32(frame + length) || frame[0] != WL_VERSION)
        return WL_CORRUPT;
    return (int)(length - WL_HEADER_SIZE);
}

int wl_decode(wl_decoder *decoder, uint8_t *buffer, size_t buffer_size, uint8_t byte)
{
    if (byte == 0)
        return end_frame(decoder, buffer);
    if (decoder->run > 0) {
        decoder->run--;
    } else {
        bool zero_due = decoder->zero_due;
        decoder->run = (uint8_t)(byte - 1);
        decoder->zero_due = decoder->run < LONGEST_RUN;
        if (!zero_due)
            return WL_PENDING;
        byte = 0;
    }
    if (decoder->length < buffer_size)
        buffer[decoder->length++] = byte;
    else
        decoder->too_long = true;
    return WL_PENDING;
}

static uint8_t *payload(wl_device *device) { return device->buffer + WL_HEADER_SIZE; }

static size_t room(const wl_device *device)
{
    size_t framing = WL_HEADER_SIZE + WL_CHECK_SIZE;
    size_t size = device->buffer_size < framing ? 0 : device->buffer_size - framing;
    return size < WL_MAX_PAYLOAD ? size : WL_MAX_PAYLOAD;
}

static void send_payload(wl_device *device, uint8_t type, const uint8_t *end)
{
    wl_write_frame(device->buffer, type, device->seq++, (size_t)(end - payload(device)), device->write, device->context);
}

static size_t text_size(const char *text)
{
    const char *end = text;
    while (end && *end)
        end++;
    return end ? (size_t)(end - text) : 0;
}

static uint8_t *put_text(uint8_t *at, const char *text, size_t most)
{
    while (text && *text && most--)
        *at++ = (uint8_t)*text++;
    return at;
}

/* Lays out each channel's payload in turn, and sends it if told to. It returns false if one
 * does not fit, and otherwise sets digest to a checksum of them all. */
static bool walk_channels(wl_device *device, bool send, uint32_t *digest)
{
    unsigned count = 0, index = 0;
    for (uint8_t s = 0; s < device->stream_count; s++)
        count += device->streams[s].channel_count;
    *digest = 0;
    for (uint8_t s = 0; s < device->stream_count; s++) {
        const wl_stream *stream = &device->streams[s];
        for (uint8_t c = 0; c < stream->channel_count; c++) {
            const wl_channel *channel = &stream->channels[c];
            uint8_t *start, *at;
            if (count > UINT8_MAX || CHANNEL_SIZE + text_size(channel->name) + text_size(channel->unit) + 2 > room(device))
                return false;
            at = start = put32(payload(device), device->layout);
            *at++ = (uint8_t)index++;
            *at++ = (uint8_t)count;
            *at++ = s;
            *at++ = stream->format;
            at = put_float(put_float(put_float(at, stream->rate), channel->scale), channel->offset);
            at = put32(put32(at, (uint32_t)channel->min), (uint32_t)channel->max);
            at = put_text(at, channel->name, SIZE_MAX);
            *at++ = 0;
            at = put_text(at, channel->unit, SIZE_MAX);
            *at++ = 0;
            *digest = crc32(*digest, start, (size_t)(at - start));
            if (send)
                send_payload(device, WL_CHANNEL, at);
        }
    }
    return count > 0;
}

void wl_describe(wl_device *device)
{
    uint32_t digest;
    walk_channels(device, true, &digest);
}

bool wl_begin(wl_device *device)
{
    uint32_t digest;
    if (!walk_channels(device, false, &digest))
        return false;
    device->layout = digest;
    send_payload(device, WL_BOOT, put_text(payload(device), device->name, room(device)));
    wl_describe(device);
    return true;
}

/* Returns the upper half of a time. Streams send out of step with one another, so a time
 * may be a little before the last, and then before a wrap that has been counted. */
static uint32_t count_wraps(wl_device *device, uint32_t micros)
{
    bool later = (uint32_t)(micros - device->last_micros) < UINT32_C(0x80000000);
    if (!later && (device->wraps > 0 || micros < device->last_micros))
        return device->wraps - (micros > device->last_micros ? 1u : 0u);
    if (micros < device->last_micros)
        device->wraps++;
    device->last_micros = micros;
    return device->wraps;
}

bool wl_send(wl_device *device, uint8_t index, uint32_t micros, const void *samples, uint16_t rows)
{
    wl_stream *stream = &device->streams[index];
    uint32_t count = (uint32_t)rows * stream->channel_count, wraps = count_wraps(device, micros);
    uint32_t size = stream->format == WL_INT16 || stream->format == WL_UINT16 ? 2 : 4;
    uint8_t *at = payload(device);
    if (device->stopped || rows == 0) {
        stream->paused = stream->paused || rows > 0;
        return true;
    }
    if (SAMPLES_SIZE + count * size > room(device)) {
        wl_skip(device, index, rows);
        return false;
    }
    at = put32(at, device->layout);
    *at++ = index;
    *at++ = stream->paused;
    at = put32(put32(put32(at, stream->next_row), micros), wraps);
    for (size_t i = 0; i < count; i++) {
        if (size == 2)
            at = put16(at, ((const uint16_t *)samples)[i]);
        else if (stream->format == WL_FLOAT32)
            at = put_float(at, ((const float *)samples)[i]);
        else
            at = put32(at, ((const uint32_t *)samples)[i]);
    }
    stream->next_row += rows;
    stream->paused = false;
    send_payload(device, WL_SAMPLES, at);
    return true;
}

void wl_skip(wl_device *device, uint8_t stream, uint32_t rows) { device->streams[stream].next_row += rows; }
void wl_pause(wl_device *device, uint8_t stream) { device->streams[stream].paused = true; }

void wl_log(wl_device *device, const char *text)
{
    if (room(device) > 0)
        send_payload(device, WL_LOG, put_text(payload(device), text, room(device)));
}

static bool obey(wl_device *device, uint8_t type, const uint8_t *arguments, int size)
{
    switch (type) {
    case WL_DESCRIBE:
        wl_describe(device);
        return true;
    case WL_START:
    case WL_STOP:
        device->stopped = type == WL_STOP;
        return true;
    case WL_SET:
        return size >= 6 && device->set && device->set(device->context, get16(arguments), (int32_t)get32(arguments + 2));
    }
    return false;
}

void wl_receive(wl_device *device, uint8_t byte)
{
    const uint8_t *command = device->command;
    int size = wl_decode(&device->decoder, device->command, sizeof device->command, byte);
    /* A line that echoes must not have the device answer its own replies. */
    if (size >= 0 && command[1] >= WL_DESCRIBE && room(device) >= 3) {
        bool done = obey(device, command[1], command + WL_HEADER_SIZE, size);
        uint8_t *at = put16(payload(device), get16(command + 2));
        *at++ = !done;
        send_payload(device, WL_REPLY, at);
    }
}
