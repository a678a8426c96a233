/* Formats that people have and we do not read. */
#include <io/text.h>

#define MMWRITE(read) "convert it in Python: scipy.io.mmwrite('A.mtx', " read ")"
#define PACKED_MATLAB "a MATLAB file, which cannot be read through gzip or a pipe; unpack it into a file"
#define MAGIC(bytes)  bytes, sizeof(bytes) - 1

const char *DescribeForeignFormat(const void *bytes, size_t size)
{
  static const struct {
    size_t      offset;
    const char *magic;
    size_t      length;
    const char *advice;
  } formats[] = {
      {0, MAGIC("MATLAB 5.0 MAT"), PACKED_MATLAB},
      {0, MAGIC("MATLAB 7.3 MAT"), PACKED_MATLAB},
      {0, MAGIC("\x89HDF"), "an HDF5 file; " MMWRITE("h5py.File(FILE)['A'][:]")},
      {0, MAGIC("\x93NUMPY"), "a NumPy file; write a vector with numpy.savetxt, or " MMWRITE("numpy.load(FILE)")},
      {0, MAGIC("PK\x03\x04"), "a zip archive; unpack it, save a spreadsheet as CSV, or for .npz " MMWRITE("scipy.sparse.load_npz(FILE)")},
      {0, MAGIC("\xd0\xcf\x11\xe0"), "a spreadsheet; save it as CSV"},
      {4, MAGIC("1AY&SY"), "compressed with bzip2; unpack it with bunzip2"},
      {0, MAGIC("\xfd\x37zXZ"), "compressed with xz; unpack it with unxz"},
      {0, MAGIC("\x28\xb5\x2f\xfd"), "compressed with zstd; unpack it with unzstd"},
      {0, MAGIC("\x1f\x8b"), "compressed twice; unpack it once with gunzip"},
      {257, MAGIC("ustar"), "a tar archive; unpack it with tar xf, and name the .mtx file in it"},
  };
  const char *const s = (const char *)bytes;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(formats); i++)
    if (size >= formats[i].offset + formats[i].length && !memcmp(s + formats[i].offset, formats[i].magic, formats[i].length)) return formats[i].advice;
  return NULL;
}
