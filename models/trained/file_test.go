package trained_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/trained"
)

func TestSameDataAndSeedGiveTheSameFile(t *testing.T) {
	fleet := plant{regimes: true, missing: 0.05, stopAt: 120}.fleet(6, 1)
	first := fileOf(t, train(t, fleet, trained.Options{Seed: 7}))
	other := fileOf(t, train(t, fleet, trained.Options{Seed: 8}))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if again := fileOf(t, train(t, fleet, trained.Options{Seed: 7})); !bytes.Equal(first, again) || bytes.Equal(first, other) {
		t.Error("the file depends on the processors, or not on the seed")
	}
}

func TestAFileMayBeLaidOutAgain(t *testing.T) {
	model := modelOf(t, "health-index")
	pretty := bytes.NewBufferString("\uFEFF")
	modeltest.Must(t, json.Indent(pretty, bytes.Replace(fileOf(t, model), []byte(`"weight":1,`), []byte(`"weight":1.0,`), 1), "", "\t"))
	again, err := trained.Read(pretty)
	if modeltest.Must(t, err); again.Checksum() != model.Checksum() || !bytes.Equal(fileOf(t, again), fileOf(t, model)) {
		t.Error("it is not the same model")
	}
}

func TestABadFileIsRefusedWithItsReason(t *testing.T) {
	file := string(fileOf(t, modelOf(t, "boost")))
	edited := func(pattern, with string) string {
		at := regexp.MustCompile(pattern).FindStringIndex(file)
		return file[:at[0]] + with + file[at[1]:]
	}
	for _, c := range []struct{ text, want string }{
		{"", "empty"},
		{file[:1], "truncated"},
		{file[:len(file)/2], "truncated"},
		{file[:len(file)-2], "truncated"},
		{file + file, "damaged at byte"},
		{edited(`"members"`, "\x00"), "damaged at byte"},
		{"unit,age\n1,2\n", "not a model file"},
		{`{"a": 1}`, "not a model file"},
		{strings.Repeat(" ", 5<<20), "at most"},
		{edited(`"version":1`, `"version":2`), "upgrade wearline"},
		{edited(`"base":[^,]*`, `"base":0.123`), "checksum"},
		{edited(`"hours"`, `"days"`), "checksum"},
		{edited(`"checksum":"\w*"`, `"checksum":""`), "checksum"},
		{edited(`"base":[^,]*`, `"base":1e999`), "base"},
		{edited(`"left":\[1,\d+`, `"left":[1,1`), "node 1 leads to node 1"},
		{edited(`"feature":\[\d+`, `"feature":[99999`), "entry 99999"},
		{edited(`"scale":\[[^\]]*`, `"scale":[0`), "scale is 0"},
		{edited(`"inputs":\["a",`, `"inputs":[`), "entry 2 of 2"},
		{edited(`"misses":\[[^,]*,`, `"misses":[`), "misses has 8 entries"},
		{edited(`"boost","weight":1`, `"boost","weight":0.5`), "sum to 0.5"},
		{edited(`"boost","weight"`, `"oracle","weight"`), `no method "oracle"`},
		{edited(`"members"`, `"extra":1,"members"`), `unknown field "extra"`},
	} {
		if _, err := trained.Read(strings.NewReader(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// smallFiles has a model of each method that uses every part of the format.
var smallFiles = sync.OnceValues(func() (files [][]byte, err error) {
	for _, method := range trained.Methods()[1:] {
		model, err := trained.Train(fixtureFor(method), trained.Options{Method: method})
		var file bytes.Buffer
		if err == nil {
			err = model.Write(&file)
		}
		if err != nil {
			return nil, err
		}
		files = append(files, regexp.MustCompile(`("trees":\[\{.*?\}).*?\}\]`).ReplaceAll(file.Bytes(), []byte("$1]")))
	}
	return files, nil
})

func fixtureFleet(units int) models.Fleet { return plant{regimes: true}.fleet(units, 5) }

// fixtureFor has covariates, which set the pace of a life, if the method takes them.
func fixtureFor(method string) models.Fleet {
	if !slices.Contains(populationMethods, method) {
		return fixtureFleet(4)
	}
	fleet := fixtureFleet(5)
	fleet.Covariates = []models.Covariate{{Name: "load"}, {Name: "alloy"}}
	for u := range fleet.Units {
		h, pace := &fleet.Units[u], math.Pow(1.7, float64(2-u))
		h.Covariates, h.End = models.Covariates{"load": strconv.Itoa(u), "alloy": []string{"soft", "hard"}[u%2]}, h.End*pace
		h.Observations = changed(h.Observations, func(_ int, o *features.Observation) { o.Age *= pace })
	}
	return fleet
}

// forFixture sets a model up for a unit that runs at the usual pace.
func forFixture(t testing.TB, model *trained.Model) models.Model {
	t.Helper()
	ready, err := model.For(trained.Use{Covariates: models.Covariates{"load": "2", "alloy": "soft"}})
	modeltest.Must(t, err)
	return ready
}

// runDoctored requires that a file which is accepted gives sound prognoses.
func runDoctored(t *testing.T, file []byte) (accepted bool) {
	t.Helper()
	model, err := trained.Decode(file)
	if err != nil {
		return false
	}
	fleet := fixtureFleet(1)
	tracker, err := forFixture(t, model).Track(fleet.Names)
	if err == nil {
		checkSound(t, tracker.Prognosis())
	}
	for i := 0; err == nil && i < len(fleet.Units[0].Observations); i++ {
		if tracker.Observe(fleet.Units[0].Observations[i]); i%25 == 0 {
			checkSound(t, tracker.Prognosis())
		}
	}
	return true
}

func TestNoDoctoredNumberBreaksATracker(t *testing.T) {
	files, err := smallFiles()
	modeltest.Must(t, err)
	random, accepted, trials := rand.New(rand.NewPCG(1, 1)), 0, 0
	for _, file := range files {
		// The first number after each key, so that long lists do not crowd the rest out.
		places := regexp.MustCompile(`":\[*(-?[\d.]+(e-?\d+)?)`).FindAllSubmatchIndex(file, -1)
		for _, at := range places {
			for range 2 {
				value := []string{"0", "-1", "1", "2", "1e-300", "1e11", "-1e11", "1e300", "30000", "null"}[random.IntN(10)]
				if trials++; runDoctored(t, slices.Concat(file[:at[2]], []byte(value), file[at[3]:])) {
					accepted++
				}
			}
		}
	}
	if accepted < trials/10 || accepted > trials*9/10 {
		t.Errorf("%d of %d were accepted, which does not test both ways", accepted, trials)
	}
}

func FuzzModelFile(f *testing.F) {
	files, err := smallFiles()
	modeltest.Must(f, err)
	for _, file := range files {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := trained.Read(bytes.NewReader(file)); !runDoctored(t, file) && err == nil {
			t.Error("Read took what is not valid")
		}
	})
}

// A fixture is a model file, a state saved under it after some observations of a simulated unit,
// and the life that it gave ten observations later.
type fixture struct {
	Model json.RawMessage
	State []byte
	RUL   models.RUL
}

func TestFormat1StillOpens(t *testing.T) {
	const path, saved, later = "testdata/models-1.json.gz", 50, 60
	fleet := plant{regimes: true}.fleet(1, 6)
	rows := fleet.Units[0].Observations
	packed, err := os.ReadFile(path)
	modeltest.Must(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	modeltest.Must(t, err)
	var fixtures []fixture
	modeltest.Must(t, json.NewDecoder(reader).Decode(&fixtures))
	for _, method := range trained.Methods()[1:] {
		if slices.ContainsFunc(fixtures, func(f fixture) bool { return bytes.Contains(f.Model, []byte(`"members":[{"method":"`+method+`"`)) }) {
			continue
		}
		if !*writeFixture {
			t.Fatalf("%s has no fixture: add one with -write-fixture", method)
		}
		model := train(t, fixtureFor(method), trained.Options{Method: method})
		state, err := follow(t, forFixture(t, model), fleet.Names, rows[:saved]).MarshalBinary()
		modeltest.Must(t, err)
		fixtures = append(fixtures, fixture{fileOf(t, model), state, *follow(t, forFixture(t, model), fleet.Names, rows[:later]).Prognosis().RUL})
		var packed bytes.Buffer
		writer := gzip.NewWriter(&packed)
		modeltest.Must(t, json.NewEncoder(writer).Encode(fixtures))
		modeltest.Must(t, writer.Close())
		modeltest.Must(t, os.WriteFile(path, packed.Bytes(), 0o644))
	}

	for _, f := range fixtures {
		model, err := trained.Read(bytes.NewReader(f.Model))
		modeltest.Must(t, err)
		tracker := follow(t, forFixture(t, model), fleet.Names, nil)
		modeltest.Must(t, tracker.UnmarshalBinary(f.State))
		for _, o := range rows[saved:later] {
			tracker.Observe(o)
		}
		within := 1e-6
		if model.Summary().Method == "lstm" {
			within = 1e-3 // its float32 sums are rounded otherwise on other processors
		}
		if got := tracker.Prognosis().RUL; got == nil || math.Abs(got.Median-f.RUL.Median)+math.Abs(got.Low-f.RUL.Low) > within {
			t.Errorf("%s: got %+v, want %+v", model.Summary().Method, got, f.RUL)
		}
	}
}
