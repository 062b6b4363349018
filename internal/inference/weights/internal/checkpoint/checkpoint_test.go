package checkpoint

import (
	"archive/zip"
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

var forms = []string{"zip.pt", "protocol4.pt", "legacy.pt"}

func sample(tb testing.TB, name string) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// zipped makes a checkpoint from a pickle and the storage "0".
func zipped(pickle string, storage []byte) []byte {
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	index, _ := archive.Create("a/data.pkl")
	_, _ = index.Write([]byte(pickle))
	data, _ := archive.Create("a/data/0")
	_, _ = data.Write(storage)
	archive.Close()
	return buffer.Bytes()
}

// plainTensor pickles {"plain": tensor} from the pickles of the tensor's layout.
func plainTensor(offset, shape, strides string) string {
	return "}U\x05plainctorch._utils\n_rebuild_tensor_v2\n((U\x07storagectorch\nFloatStorage\nU\x010tQ" +
		offset + shape + strides + "tRs."
}

const twoByThree, rowMajor, huge = "K\x02K\x03\x86", "K\x03K\x01\x86", "J\xff\xff\xff\x0f"

func readPlain(data []byte) error {
	c, err := Parse(data)
	if err == nil {
		_, err = c.Tensor("plain", 2, 3)
	}
	return err
}

func TestReadsWhatPyTorchSaves(t *testing.T) {
	for _, form := range forms {
		c, err := Parse(sample(t, form))
		if err != nil {
			t.Fatalf("%s: %v", form, err)
		}
		if got := strings.Join(c.Names(), " "); got != "count half infinite parameter plain view" {
			t.Errorf("%s holds %s", form, got)
		}
		for name, want := range map[string][]float32{
			"plain": {0, 1, 2, 3, 4, 5}, "view": {6, 8, 10, 7, 9, 11}, "parameter": {1, 1, 1, 1, 1, 1},
		} {
			if got, err := c.Tensor(name, 2, 3); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s: %s is %v, %v", form, name, got, err)
			}
		}
		for name, want := range map[string]string{
			"half": "float32", "infinite": "not finite", "count": "shape [], not [2 3]", "absent": "missing",
		} {
			if _, err := c.Tensor(name, 2, 3); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %s gives the error %v", form, name, err)
			}
		}
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	for _, form := range forms {
		data := sample(t, form)
		for n := range data {
			if readPlain(data[:n]) == nil {
				t.Fatalf("%s passes with %d of %d bytes", form, n, len(data))
			}
		}
	}
}

func TestHostileFilesAreRefusedCheaply(t *testing.T) {
	storage, marker := make([]byte, 24), filepath.Join(t.TempDir(), "ran")
	if err := readPlain(zipped(plainTensor("K\x00", twoByThree, rowMajor), storage)); err != nil {
		t.Fatalf("the file that the cases vary is refused: %v", err)
	}
	flipped := sample(t, "zip.pt")
	flipped[bytes.Index(flipped, []byte("\x00\x00\x80\x3f\x00\x00\x00\x40"))] ^= 1
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"a web page":        {[]byte("<html>"), "torch.save"},
		"an LFS pointer":    {[]byte("version https://git-lfs.github.com/spec/v1\n"), "git lfs pull"},
		"a bare tensor":     {sample(t, "unnamed.pt"), "state_dict"},
		"a flipped bit":     {flipped, "checksum"},
		"code":              {zipped("cos\nmkdir\nX"+string([]byte{byte(len(marker)), 0, 0, 0})+marker+"\x85R.", nil), "no named tensors"},
		"a 4 GiB string":    {zipped("X\xff\xff\xff\xff.", nil), "ends early"},
		"an empty stack":    {zipped("R.", nil), "damaged"},
		"a stale mark":      {zipped("NN(\x86t.", nil), "damaged"},
		"a cycle":           {zipped("}q\x00U\x0astate_dicth\x00s.", nil), "no named tensors"},
		"endless nesting":   {zipped("N"+strings.Repeat("\x85", 1<<20)+".", nil), "entries"},
		"a huge shape":      {zipped(plainTensor("K\x00", huge+huge+"\x86", rowMajor), storage), "shape"},
		"a huge stride":     {zipped(plainTensor("K\x00", twoByThree, huge+huge+"\x86"), storage), "limit"},
		"a negative stride": {zipped(plainTensor("K\x00", twoByThree, "J\xfd\xff\xff\xffK\x01\x86"), storage), "layout"},
		"an offset too far": {zipped(plainTensor("K\x01", twoByThree, rowMajor), storage), "ends early"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := readPlain(c.data)
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gives the error %v", name, err)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 32<<20 {
			t.Errorf("%s takes %d MiB", name, used>>20)
		}
	}
	if _, err := os.Stat(marker); err == nil {
		t.Error("a file's code was run")
	}
}

func readAll(t *testing.T, c *Checkpoint) {
	for _, name := range c.Names() {
		if values, err := c.Tensor(name, 2, 3); err == nil && len(values) != 6 {
			t.Errorf("%q has %d values", name, len(values))
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, form := range forms {
		f.Add(sample(f, form))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := Parse(data); err == nil {
			readAll(t, c)
		}
	})
}

// FuzzPickle reaches the index without having to keep a zip's CRC right.
func FuzzPickle(f *testing.F) {
	f.Add([]byte(plainTensor("K\x00", twoByThree, rowMajor)))
	f.Fuzz(func(t *testing.T, pickle []byte) {
		u := unpickler{rest: pickle}
		c := Checkpoint{storage: func(string, int64) ([]byte, error) { return make([]byte, 48), nil }}
		if root := u.load(); u.err == nil && c.index(root) == nil {
			readAll(t, &c)
		}
	})
}
