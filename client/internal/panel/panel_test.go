package panel

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestOnlyThePageWithItsTokenGetsThrough(t *testing.T) {
	handler := Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusAccepted) }), "secret")
	for _, c := range []struct {
		url, origin, token string
		want               int
	}{
		{"http://127.0.0.1:8080/v1/ptt/hold", "http://127.0.0.1:8080", "secret", http.StatusAccepted},
		{"http://localhost:8080/v1/ptt/hold", "", "secret", http.StatusAccepted},
		{"http://127.0.0.1:8080/v1/ptt/hold", "", "", http.StatusUnauthorized},
		{"http://127.0.0.1:8080/v1/ptt/hold", "", "secreT", http.StatusUnauthorized},
		{"http://127.0.0.1:8080/v1/ptt/hold", "http://127.0.0.1:9090", "secret", http.StatusForbidden},
		{"http://127.0.0.1:8080/v1/ptt/hold", "null", "secret", http.StatusForbidden},
		{"http://rebound.example:8080/v1/ptt/hold", "http://rebound.example:8080", "secret", http.StatusForbidden},
		{"http://127.0.0.1:8080/v1/replay", "", "secret", http.StatusAccepted},
		{"http://127.0.0.1:8080/v1/text/read", "", "secret", http.StatusAccepted},
		{"http://127.0.0.1:8080/v1/ptt/press", "", "secret", http.StatusMethodNotAllowed},
	} {
		request := httptest.NewRequest(http.MethodPost, c.url, nil)
		response := httptest.NewRecorder()
		request.Header.Set("Origin", c.origin)
		request.Header.Set("Authorization", "Bearer "+c.token)
		handler.ServeHTTP(response, request)
		if response.Code != c.want {
			t.Errorf("%+v: got %d", c, response.Code)
		}
	}
}

func TestTheTokenOutlivesARestart(t *testing.T) {
	token := func(dir string) string {
		token, err := Token(dir)
		if err != nil {
			t.Fatal(err)
		}
		return token
	}
	dir := t.TempDir()
	if first := token(dir); first != token(dir) || first == token(t.TempDir()) {
		t.Error("the token is not one for each radio")
	}
}
