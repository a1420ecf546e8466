# A model made this translation from the English. No native speaker has checked it.

pay-browser = Deje que este dispositivo haga el cálculo
pay-browser-about = Su navegador busca un número poco común, llamado sello. No tiene que escribir nada y puede parar en cualquier momento.
pay-browser-estimate = Tiempo estimado por sello: { $time } en un teléfono, y menos en la mayoría de los ordenadores. Mientras tanto, mantenga abierta esta página.
pay-browser-estimate-all = Tiempo estimado para { $count } fianzas en un teléfono: { $time }.
pay-browser-unable = Este método necesita JavaScript y WebAssembly. Actívelos o elija otro método.
pay-how-many-bond = Cuántas fianzas
pay-how-many-token = Cuántas fichas
pay-how-many-ticket = Cuántos tiques
pay-count-bond =
    { $count ->
        [one] { $count } fianza
       *[other] { $count } fianzas
    }
pay-count-token =
    { $count ->
        [one] { $count } ficha
       *[other] { $count } fichas
    }
pay-count-ticket =
    { $count ->
        [one] { $count } tique
       *[other] { $count } tiques
    }
pay-speed = Velocidad
pay-speed-unit = intentos por segundo
pay-expected = Tiempo previsto
pay-elapsed = Hasta ahora

pay-script-start = Empezar
pay-script-stop = Parar
pay-script-working = Calculando. Mantenga abierta esta página.
pay-script-slow = En este dispositivo tardará bastante.
pay-script-other-ways = Puede usar uno de los otros métodos de abajo.
pay-script-expected = Debería tardar aproximadamente { $time }.
pay-script-measuring = midiendo
pay-script-worst = menos de { $time } 9 de cada 10 veces
pay-script-all = para los { $wanted }
pay-script-found = encontrados: { $found } de { $wanted }
pay-script-odds = Es cuestión de suerte: el { $percent } % de las búsquedas ya ha encontrado un sello a estas alturas.
pay-script-sending = Encontrado. Enviando…
pay-script-stopped = Parado. No pierde nada si vuelve a empezar más tarde.
pay-script-unloaded = No se puede acceder al servidor en este momento. Espere unos minutos y vuelva a pulsar «Empezar».
pay-script-failed = La búsqueda ha fallado en este navegador. Recargue la página e inténtelo de nuevo.
pay-script-unreachable = El cálculo ha terminado, pero el servidor no ha podido recibirlo ahora.
pay-script-refused = El cálculo ha terminado, pero el servidor lo ha rechazado. Puede que esta página sea demasiado antigua.
pay-script-kept = El sello está en el cuadro de abajo, y puede enviarlo de nuevo desde allí.

pay-picture = O lea una imagen
pay-picture-about = Escriba los ocho caracteres de un CAPTCHA. Es más rápido en un teléfono lento.
pay-picture-show = Mostrar una imagen
pay-picture-title = Lea la imagen
pay-picture-alt = Un CAPTCHA de ocho caracteres deformados. Si no puede verlo, elija otro método.
pay-picture-label = Sus ocho caracteres
pay-picture-answer = Responder
pay-picture-hint = Da igual usar mayúsculas o minúsculas. Nunca hay 0, 1, L ni O.
pay-picture-another = Mostrar otra imagen
pay-picture-back = Elegir otro método
pay-command = O ejecute un comando
pay-command-poebond = Si tiene poebond en un ordenador, este comando hace allí el cálculo y nos envía el resultado:
pay-command-print = Este comando muestra un sello, que puede pegar abajo:
pay-command-label = Sellos, uno por línea
pay-command-send = Enviar sellos
pay-command-copy = Copiar
pay-command-copied = Copiado
pay-command-selected = Seleccionado
pay-ticket = O use un tique
pay-ticket-about = Si ya tiene un tique de poebond, paga su mensaje más antiguo a un destinatario, pero no los posteriores.
pay-ticket-label = Su tique
pay-ticket-spend = Usarlo

pay-thanks-work = Gracias. El cálculo ha terminado y se ha contabilizado.
pay-thanks-captcha = Gracias. La respuesta es correcta y se ha contabilizado.
pay-thanks-ticket = Gracias. Su tique ha sido aceptado. Cada tique cuenta una sola vez.
pay-error-stamp = Ese sello no se puede usar aquí. Vuelva a ejecutar el comando de esta página y pegue todo lo que muestre.
pay-error-foreign-stamp = Esta página acepta sellos de nuestros propios usuarios, y no de { $given }.
pay-error-some-stamps = Sellos contabilizados: solo { $taken } de { $all }.
pay-error-many-stamps = Envíe como máximo { $count } sellos a la vez.
pay-error-guess =
    { $count ->
        [one] La respuesta es incorrecta. Le queda un intento.
       *[other] La respuesta es incorrecta. Le quedan { $count } intentos.
    }
pay-error-no-answer = La respuesta tiene ocho letras y cifras, y nunca 0, 1, L ni O. Mire de nuevo. Esto no ha contado como intento.
pay-error-enough-pictures = Hoy no hay más imágenes para usted. Elija otro método o vuelva mañana.
pay-error-ticket = Ese tique no se puede usar aquí. Compruebe que lo ha copiado entero y que no está usado ni es demasiado antiguo.
pay-error-no-ticket-needed = Ningún mensaje necesita un tique ahora, así que el suyo no se ha usado.
pay-error-address = Escriba una dirección de correo completa, por ejemplo nombre@{ $domain }.
pay-error-not-ours = Esta página da fianzas a los usuarios de { $site }, y no de { $given }. Si hemos retenido o rechazado su mensaje, abra el enlace del aviso.
trouble-pay-no-account = No necesita fichas
trouble-pay-no-account-advice = Las fichas son solo para quienes envían su correo a través de este proveedor.

pay-title-held =
    { $count ->
        [one] Su mensaje está en espera
       *[other] { $count } de sus mensajes están en espera
    }
pay-title-junked =
    { $count ->
        [one] Su mensaje está en la carpeta de correo no deseado
       *[other] { $count } de sus mensajes están en la carpeta de correo no deseado
    }
pay-title-mixed = { $count } de sus mensajes están retenidos o en la carpeta de correo no deseado
pay-title-nothing = No hay nada en espera
pay-title-refused = Obtenga una fianza para escribir a { $site }
pay-ask-held = Para evitar el spam, { $site } pide a los remitentes nuevos un pequeño esfuerzo, pero no dinero. Con uno de los métodos de abajo obtiene una fianza, que paga el correo de { $address }. El correo pagado normalmente se entrega enseguida, pero siguen aplicándose las reglas de cada destinatario.
pay-ask-junked = El correo de { $address } llegó a { $site }, pero el filtro de spam tuvo dudas. Con uno de los métodos de abajo obtiene una fianza, que no cuesta dinero. Entonces el correo normalmente pasa a la bandeja de entrada, pero siguen aplicándose las reglas de cada destinatario. Si no hace nada, se queda en la carpeta de correo no deseado, donde quizá no se vea.
pay-ask-refused = Aquí no hay correo de { $address } en espera. Si { $site } rechazó un mensaje, con uno de los métodos de abajo obtiene una fianza, que no cuesta dinero. Después, envíe de nuevo el mensaje.
pay-enough = Tiene una fianza para el correo de { $address }, y pagar otra vez no serviría ahora. Que este correo llegue a la bandeja de entrada, y cuándo, depende de las reglas de { $site } y de cada destinatario. Recargue esta página más tarde para ver si hay cambios.
pay-nothing-needed = No tiene que hacer nada. Ningún correo de { $address } espera una fianza.
pay-nothing-waits = Ningún correo de { $address } espera una fianza. Pagar ahora no cambia nada para el correo ya enviado.
pay-send-again = Tiene una fianza para su próximo mensaje. Si alguno fue rechazado o descartado, envíelo de nuevo ahora.
pay-later = Obtener una fianza para un mensaje nuevo
pay-later-about = Si un mensaje fue rechazado o descartado, o si quiere volver a escribir, obtenga aquí una fianza y después envíelo.
pay-limit =
    { $count ->
        [one] Aquí una fianza paga un mensaje a un destinatario.
       *[other] Aquí una fianza paga { $count } mensajes, y cada destinatario cuenta como uno.
    }
pay-needed =
    { $count ->
        [one] Su correo en espera necesita una fianza.
       *[other] Su correo en espera necesita { $count } fianzas.
    }
pay-deadline = Hágalo antes del { $time }.
pay-ended = Qué ha pasado con su correo
pay-ended-delivered =
    { $count ->
        [one] Se entregó un mensaje.
       *[other] Se entregaron { $count } mensajes.
    }
pay-ended-leaving =
    { $count ->
        [one] Un mensaje ya no necesita nada de usted, pero aún no se ha entregado.
       *[other] { $count } mensajes ya no necesitan nada de usted, pero aún no se han entregado.
    }
pay-ended-junked =
    { $count ->
        [one] Un mensaje se puso en la carpeta de correo no deseado, donde quizá no se vea.
       *[other] { $count } mensajes se pusieron en la carpeta de correo no deseado, donde quizá no se vean.
    }
pay-ended-left-in-junk =
    { $count ->
        [one] Un mensaje se queda en la carpeta de correo no deseado, salvo que su destinatario lo mueva.
       *[other] { $count } mensajes se quedan en la carpeta de correo no deseado, salvo que sus destinatarios los muevan.
    }
pay-ended-discarded =
    { $count ->
        [one] Un mensaje se descartó y no se entregó.
       *[other] { $count } mensajes se descartaron y no se entregaron.
    }
pay-ended-arrived =
    { $count ->
        [one] Nos llegó el { $time }.
       *[other] El último nos llegó el { $time }.
    }
pay-ended-most = Aquí solo se cuentan los últimos { $count } mensajes.
pay-bonds = Sus fianzas
pay-room = Mensajes que aún pueden pagar
pay-bonds-about = Una fianza es la prueba de un esfuerzo que usted ha hecho. Se queda aquí y paga sus mensajes. Se pierde cuando se agota o si un destinatario marca uno de ellos como spam.

pay-wallet = Su cartera
pay-wallet-about = Una fianza es la prueba de un pequeño esfuerzo. Cada mensaje de { $address } arriesga una por destinatario. Normalmente vuelve tras dos días laborables. Se pierde si el destinatario marca el mensaje como spam o si su proveedor se la queda como tasa.
pay-wallet-waiting =
    { $count ->
        [one] Su mensaje espera una fianza libre.
       *[other] { $count } de sus mensajes esperan una fianza libre.
    }
pay-free = Libres
pay-in-use = En uso
pay-revoked = Perdidas
pay-expired = Caducadas
pay-tokens-title = Sus fichas para enviar
pay-tokens-about = Para frenar el spam, { $site } pide a veces una ficha. Cada una permite a { $address } escribir a unos { $count } destinatarios más. Si un mensaje fue rechazado, obtenga las fichas que pedía el rechazo y envíelo de nuevo.
pay-tokens = Fichas
pay-tokens-sent = Destinatarios en 24 horas
pay-tokens-owed =
    { $count ->
        [one] Su correo fue marcado como spam, así que su próxima ficha pagará una multa.
       *[other] Su correo fue marcado como spam, así que sus próximas { $count } fichas pagarán una multa.
    }

pay-front = Un pequeño esfuerzo para evitar el spam
pay-front-about = Una fianza prueba que usted ha hecho un pequeño esfuerzo. No cuesta dinero. Cada mensaje que envía arriesga una. Si el destinatario lo marca como spam, la fianza se pierde. Si no, por lo general puede volver a usarse.
pay-front-user = Si su correo está en { $site }
pay-front-user-about = Aquí puede añadir fianzas a su cartera. Para ver qué contiene, pida su propio enlace a { $help }.
pay-front-address = Su dirección
pay-front-mail = Ver su correo retenido y sus remitentes
pay-front-stranger = Si su mensaje a { $site } fue retenido o rechazado
pay-front-stranger-about = Abra el enlace del aviso que recibió. Si lo ha perdido, envíe de nuevo su mensaje mañana.
pay-mint = Obtener fianzas
pay-mint-about = Van a la cartera de { $address }. Cada una paga un destinatario a la vez y dura hasta un año.

trouble-pay-not-found = No hay ninguna página en esta dirección
trouble-pay-not-found-advice = Si viene de un mensaje, abra de nuevo su enlace o cópielo entero. Si no, el nombre en la parte superior de esta página lleva a la página de inicio.
