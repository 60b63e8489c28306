package trained

// Decode reads a file whatever its checksum, which whoever doctors one can put right.
var Decode = decode
