# A model made this translation from the English. No native speaker has checked it.

frame-heading = Correo de { $site }
frame-footer = Estas páginas no cobran nada, no usan cookies y no cargan nada de otros sitios. Si necesita ayuda, escriba a { $help }.
trouble-too-fast = Demasiadas solicitudes
trouble-too-fast-advice = Espere unos segundos y vuelva a cargar esta página.
trouble-not-understood = No se ha entendido la solicitud
trouble-not-understood-advice = Vuelva atrás, recargue la página e inténtelo de nuevo.
trouble-fault = Se ha producido un error en nuestro servidor
trouble-fault-advice = Espere un minuto y vuelva a cargar esta página.
trouble-link = Este enlace no funciona
trouble-link-advice = El enlace está incompleto. Cópielo entero del mensaje.
trouble-link-expired = Este enlace no funciona
trouble-link-expired-advice = El enlace ha caducado. Envíe de nuevo su mensaje para recibir otro.
error-temporary = Ahora mismo no es posible. Inténtelo de nuevo dentro de un minuto.
error-other = No se ha podido hacer. Revise lo que ha escrito e inténtelo de nuevo.
error-rate-limited = Ha habido demasiados intentos. Espere un minuto e inténtelo de nuevo.
error-wrong-answer = La respuesta es incorrecta.
error-no-guesses-left = Esa imagen ha recibido demasiadas respuestas incorrectas. Pida otra.
error-unknown-captcha = Ya no se puede responder a esa imagen. Pida otra.
error-out-of-stock = Ahora mismo no hay imágenes. Elija otro método.
